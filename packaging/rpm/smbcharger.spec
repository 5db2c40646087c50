# docs/guides/images.md says how to build this, and how far it has been checked.
%bcond_without sim
%bcond_without check

Name:           smbcharger
Version:        0.1.0
Release:        1%{?dist}
Summary:        Battery and UPS manager for SMBus chargers
License:        MIT
Source0:        %{name}-%{version}.tar.gz

BuildRequires:  gcc
BuildRequires:  libi2c-devel
BuildRequires:  meson >= 1.0.0
BuildRequires:  pkgconfig(jansson) >= 2.13
BuildRequires:  pkgconfig(libconfig) >= 1.5
BuildRequires:  pkgconfig(libsystemd) >= 247
BuildRequires:  systemd-rpm-macros
%if %{with sim}
BuildRequires:  pkgconfig(gio-unix-2.0) >= 2.66
BuildRequires:  pkgconfig(umockdev-1.0) >= 0.16
%endif
%if %{with check}
BuildRequires:  pkgconfig(cmocka)
%endif

Requires:       %{name}-libs%{?_isa} = %{version}-%{release}
Requires:       dbus
Requires:       kmod
Requires:       systemd
Suggests:       i2c-tools
Suggests:       polkit
%{?systemd_ordering}

%description
The smbchargerd service watches smart batteries and their chargers over I2C,
keeps the chargers' settings in force, and shuts the machine down before the
batteries are empty. The chargectl command shows the status and changes
settings.

%package libs
Summary:        Library for SMBus chargers and smart batteries

%description libs
libsmbcharger reads and controls battery chargers, smart batteries and I2C
multiplexers through the kernel's i2c-dev interface.

%package devel
Summary:        Headers of the library for SMBus chargers and smart batteries
Requires:       %{name}-libs%{?_isa} = %{version}-%{release}

%description devel
The headers and the pkg-config file of libsmbcharger.

%if %{with sim}
%package sim
Summary:        Simulator of SMBus chargers and smart batteries
Requires:       dbus-daemon
Requires:       umockdev

%description sim
smbcharger-sim runs any command with simulated chargers, batteries and
multiplexers behind /dev/i2c-N. Use it to rehearse a configuration, an outage
or a fault without hardware.
%endif

%prep
%autosetup

%build
%meson \
    -Dsimulator=%{?with_sim:enabled}%{!?with_sim:disabled} \
    -Dtests=%{?with_check:enabled}%{!?with_check:disabled} \
    -Dnut_driver_dir=%{_libexecdir}/nut
%meson_build

%install
%meson_install
install -D -m 644 -t %{buildroot}%{_presetdir} packaging/80-smbcharger.preset
install -d %{buildroot}%{_sharedstatedir}/smbcharger
cp -r docs/* %{buildroot}%{_docdir}/smbcharger
# Older releases keep NUT's drivers in sbin.
ln -sr %{buildroot}%{_libexecdir}/nut/smbcharger %{buildroot}%{_sbindir}/smbcharger
# The folders are systemd's.
find %{buildroot}%{_prefix}/lib/systemd ! -type d -printf '%{_prefix}/lib/systemd/%%P\n' >systemd.files

%check
%if %{with check}
%meson_test --suite unit
%endif

%post
%systemd_post smbchargerd.service smbcharger-hooks.service smbcharger-metrics.timer

%preun
%systemd_preun smbchargerd.service smbcharger-hooks.service smbcharger-metrics.timer
# The service has stopped. A charger would keep a hold that nobody could lift any more.
if [ $1 -eq 0 ] && [ -d /run/systemd/system ]; then
    %{_sbindir}/smbchargerd --release ||
        echo "smbcharger: a charger could not be released; check that it charges." >&2
fi

%postun
%systemd_postun_with_restart smbchargerd.service smbcharger-hooks.service

%files -f systemd.files
%doc %{_docdir}/smbcharger
%dir %{_sysconfdir}/smbcharger
%dir %{_sysconfdir}/smbcharger/hooks.d
%config(noreplace) %{_sysconfdir}/smbcharger/smbcharger.conf
%dir %{_sharedstatedir}/smbcharger
%{_bindir}/chargectl
%{_sbindir}/smbcharger
%{_sbindir}/smbchargerd
%dir %{_libexecdir}/nut
%{_libexecdir}/nut/smbcharger
%{_prefix}/lib/modules-load.d/smbcharger.conf
%{_datadir}/bash-completion/completions/chargectl
%{_datadir}/dbus-1/interfaces/org.smbcharger.*.xml
%{_datadir}/dbus-1/system.d/org.smbcharger.Manager1.conf
%{_datadir}/polkit-1/actions/org.smbcharger.policy
%dir %{_datadir}/smbcharger
%{_datadir}/smbcharger/grafana
%{_datadir}/smbcharger/prometheus
%{_datadir}/smbcharger/ros2_battery_node.py
%{_datadir}/smbcharger/status.schema.json
%{_datadir}/zsh/site-functions/_chargectl
%{_mandir}/man1/chargectl.1*
%{_mandir}/man5/smbcharger.conf.5*
%{_mandir}/man8/smbchargerd.8*

%files libs
%license LICENSE
%{_libdir}/libsmbcharger.so.0*

%files devel
%{_includedir}/smbcharger
%{_libdir}/libsmbcharger.so
%{_libdir}/pkgconfig/smbcharger.pc

%if %{with sim}
%files sim
%license LICENSE
%{_bindir}/smbcharger-sim
%dir %{_libdir}/smbcharger
%{_libdir}/smbcharger/gpio-preload.so
%dir %{_datadir}/smbcharger
%{_datadir}/smbcharger/worlds
%{_mandir}/man1/smbcharger-sim.1*
%endif

%changelog
* Thu Dec 24 2026 The smbcharger authors <maintainers@smbcharger.example> - 0.1.0-1
- First package
