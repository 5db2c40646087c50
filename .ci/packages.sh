# shellcheck shell=bash disable=SC2034
# Gets Debian packages: installed on this machine, or only unpacked under .build/. Source it from the top folder.

BUILD=$PWD/.build
# i2c-tools, mke2fs and depmod live in sbin, which an ordinary user's PATH lacks.
PATH=$PATH:/usr/sbin:/sbin
# What is built ends up in packages and guests, where other users must read it.
umask 022

LIBRARY_PACKAGES=(libi2c-dev libsystemd-dev libconfig-dev libjansson-dev libumockdev-dev)
BUILD_PACKAGES=(gcc libc6-dev meson ninja-build pkgconf "${LIBRARY_PACKAGES[@]}")
RUN_PACKAGES=(dbus-daemon dbus-bin umockdev i2c-tools jq)
TEST_PACKAGES=(libcmocka-dev python3-pytest python3-pytest-xdist python3-jsonschema python3-dbus python3-gi
	python3-sensor-msgs tmux zsh)
LINT_PACKAGES=(clang-format clang-tidy shellcheck python3-flake8 python3-mypy mandoc)
CLANG_PACKAGES=(clang libclang-rt-dev)
GUEST_PACKAGES=(qemu-system-x86 make kmod cpio xz-utils e2fsprogs fakeroot libelf1 libdw1 python3-pytest
	python3-pytest-xdist)
# Installing these would enable services. Their libraries are in the second list.
UNPACKED_TOOLS=(nut-server nut-client monitoring-plugins-basic monitoring-plugins-standard prometheus upower)
UNPACKED_TOOL_LIBRARIES=(libupsclient6 libnss3 libupower-glib3 libwrap0)

has_apt() {
	command -v apt-get >/dev/null && command -v dpkg-query >/dev/null
}

# Whether PACKAGE, or one that provides it, is installed for this architecture.
is_installed() {
	INSTALLED=${INSTALLED:-$(dpkg-query -W -f '${db:Status-Abbrev}${Architecture} ${Package} ${Provides} \n' |
		grep -E "^.i.(all|$(dpkg --print-architecture)) " | tr ',\n' '  ')}
	[[ $INSTALLED == *" $1 "* ]]
}

# Runs as root. Debian starts a package's services unless policy-rc.d forbids it.
install_without_starting() {
	local policy=/usr/sbin/policy-rc.d
	if [[ ! -e $policy ]]; then
		trap 'rm -f /usr/sbin/policy-rc.d' EXIT
		printf '#!/bin/sh\nexit 101\n' >$policy
		chmod 755 $policy
	fi
	apt-get -qq update || echo "dev: some package lists could not be updated; going on with the old ones." >&2
	DEBIAN_FRONTEND=noninteractive apt-get -qq -y -o DPkg::Lock::Timeout=300 -o Dpkg::Use-Pty=0 \
		--no-install-recommends install "$@" >/dev/null
}

# need PACKAGE...
need() {
	local package missing=() as_root=()
	if ! has_apt; then
		echo "dev: this system has no apt. It needs its equivalents of these Debian packages: $*" >&2
		return
	fi
	for package; do
		is_installed "$package" || missing+=("$package")
	done
	((${#missing[@]})) || return 0
	echo "dev: installing ${missing[*]}" >&2
	((EUID == 0)) || as_root=(sudo)
	if ! "${as_root[@]}" bash -c "$(declare -f install_without_starting); install_without_starting \"\$@\"" - \
		"${missing[@]}" </dev/null; then
		echo "dev: that failed. As root, run: apt-get install ${missing[*]}" >&2
		exit 1
	fi
	INSTALLED=
}

# apt_folder ARCH
apt_folder() {
	echo "$BUILD/apt/$1${APT_SUITES:+-${APT_SUITES// /+}}"
}

sources_of_suites() {
	local mirror suite
	# shellcheck disable=SC2016
	mirror=$(APT_SUITES='' update_lists amd64 &&
		APT_SUITES='' private_apt apt-get amd64 indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
	for suite in $APT_SUITES; do
		echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main"
	done
}

# private_apt PROGRAM ARCH ARG...: apt-get or apt-cache with this machine's sources, but with lists of its own
# and nothing installed. It needs no privileges and changes nothing outside .build/. APT_SUITES names other
# suites of the same Debian mirror.
private_apt() {
	local dir sources=()
	dir=$(apt_folder "$2")
	mkdir -p "$dir/lists/partial" "$dir/archives/partial"
	: >>"$dir/status"
	[[ -e $dir/apt.conf ]] || cat >"$dir/apt.conf" <<-END
		#clear APT::Update::Post-Invoke;
		#clear APT::Update::Post-Invoke-Success;
		#clear APT::Architectures;
		APT::Architecture "$2";
		APT::Architectures { "$2"; };
		APT::Install-Recommends "false";
		APT::Sandbox::User "$(id -un)";
		Acquire::Languages "none";
		Acquire::Retries "3";
		Dir::State "$dir";
		Dir::State::status "$dir/status";
		Dir::Cache "$dir";
		Dir::Cache::pkgcache "pkgcache.bin";
	END
	if [[ -n ${APT_SUITES-} ]]; then
		[[ -s $dir/sources.list ]] || sources_of_suites >"$dir/sources.list"
		sources=(-o "Dir::Etc::SourceList=$dir/sources.list" -o Dir::Etc::SourceParts=/dev/null)
	fi
	"$1" -c "$dir/apt.conf" "${sources[@]}" -qq "${@:3}"
}

# update_lists ARCH. Archives drop old versions, so lists are good for an hour only.
update_lists() {
	local stamp
	stamp=$(apt_folder "$1")/updated
	mkdir -p "${stamp%/*}"
	(
		flock 9
		[[ -e $stamp && -z $(find "$stamp" -mmin +60) ]] || { private_apt apt-get "$1" update && touch "$stamp"; }
	) 9>"$stamp.lock"
}

# with_dependencies ARCH PACKAGE...: prints the packages and all that they depend on.
with_dependencies() {
	update_lists "$1"
	private_apt apt-get "$1" --simulate install "${@:2}" | awk '$1 == "Inst" { print $2 }' | sort
}

# download ARCH FOLDER PACKAGE...
download() {
	update_lists "$1"
	mkdir -p "$2"
	(cd "$2" && private_apt apt-get "$1" download "${@:3}")
}

# unpack ARCH FOLDER PACKAGE...: their files only; no maintainer script runs.
unpack() {
	local deb
	download "$1" "$2/.debs" "${@:3}"
	for deb in "$2"/.debs/*.deb; do
		dpkg-deb --fsys-tarfile "$deb" | tar -xp --keep-directory-symlink --no-same-owner -C "$2"
	done
	rm -r "$2/.debs"
}

# cached FOLDER KEY COMMAND...: runs COMMAND to fill an empty FOLDER, unless it was filled for this KEY before.
cached() {
	[[ -d $1 && -e $1.key && $(<"$1.key") == "$2" ]] && return
	rm -rf "$1" "$1.key"
	mkdir -p "$1"
	"${@:3}"
	echo "$2" >"$1.key"
}

# The tests look for NUT, check_ups, promtool and upower below $SMBCHARGER_TOOLS, as they would below /.
need_unpacked_tools() {
	if ! has_apt; then
		need "${UNPACKED_TOOLS[@]}"
		return
	fi
	need "${UNPACKED_TOOL_LIBRARIES[@]}"
	export SMBCHARGER_TOOLS=$BUILD/tools
	cached "$SMBCHARGER_TOOLS" "${UNPACKED_TOOLS[*]}" \
		unpack "$(dpkg --print-architecture)" "$SMBCHARGER_TOOLS" "${UNPACKED_TOOLS[@]}"
}
