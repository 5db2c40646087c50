"""CI builds none of the packages in packaging/, so this holds them to what meson installs and takes."""

import fnmatch
import hashlib
import json
import re

import pytest

from harness import BUILD, SOURCE

PACKAGING = SOURCE / "packaging"
SPEC = (PACKAGING / "rpm/smbcharger.spec").read_text()
[RECIPE_FILE] = PACKAGING.glob("yocto/recipes-*/smbcharger/*.bb")
RECIPE = RECIPE_FILE.read_text()
MAKEFILE = (PACKAGING / "buildroot/package/smbcharger/smbcharger.mk").read_text()


def introspect(subject):
    return json.loads((BUILD / f"meson-info/intro-{subject}.json").read_text())


OPTIONS = {option["name"]: option["value"] for option in introspect("buildoptions")}
FOLDERS = {"prefix": "/usr", "bindir": "/usr/bin", "sbindir": "/usr/sbin", "datadir": "/usr/share",
           "mandir": "/usr/share/man", "docdir": "/usr/share/doc", "includedir": "/usr/include",
           "libdir": f"/usr/{OPTIONS['libdir']}", "libexecdir": "/usr/lib", "nonarch_libdir": "/usr/lib",
           "sysconfdir": "/etc", "sharedstatedir": "/var/lib", "systemd_unitdir": "/usr/lib/systemd"}


def left_out(patterns):
    if OPTIONS["prefix"] != "/usr":
        pytest.skip("the packages install below /usr")
    patterns = [re.sub(r"[%$]\{_?(\w+)\}", lambda macro: FOLDERS[macro[1]], pattern) for pattern in patterns]
    # For a link, meson gives no more than its name.
    paths = [path for path in introspect("installed").values() if path.startswith("/")]
    assert len(paths) > 20
    patterns += [f"{pattern}/*" for pattern in patterns]
    return [path for path in paths if not any(fnmatch.fnmatch(path, pattern) for pattern in patterns)]


def test_the_spec_lists_every_installed_file():
    listed = re.findall(r"^(?:%doc |%config\S* )?(%\{_\S+)$", SPEC[SPEC.index("\n%files"):], re.M)
    assert not left_out([*listed, "/usr/lib/systemd"])


def test_the_recipe_ships_every_installed_file():
    by_default = ["${bindir}", "${sbindir}", "${libdir}", "${includedir}", "${mandir}", "${docdir}",
                  "${datadir}/smbcharger", "${datadir}/bash-completion"]
    listed = " ".join(re.findall(r'^FILES:\S+ \+?= "([^"]*)"', RECIPE, re.M)).replace("\\", "").split()
    assert not left_out(by_default + listed)


def test_the_recipe_copies_every_folder_of_the_build_and_knows_the_licence():
    folders = re.findall(r"subdir\('(\w+)", (SOURCE / "meson.build").read_text())
    assert set(folders) <= set(re.search(r'SMBCHARGER_PARTS = "(.*)"', RECIPE)[1].split())
    assert f"md5={hashlib.md5((SOURCE / 'LICENSE').read_bytes()).hexdigest()}" in RECIPE


def test_versions_options_and_libraries_are_those_of_the_build():
    version = introspect("projectinfo")["version"]
    assert re.search(r"^Version: +(.*)", SPEC, re.M)[1] == version
    assert re.search(r"^SMBCHARGER_VERSION = (.*)", MAKEFILE, re.M)[1] == version
    assert RECIPE_FILE.stem == f"smbcharger_{version}"
    libraries = set(re.findall(r"dependency\('(\w+)', version", (SOURCE / "meson.build").read_text()))
    for text in SPEC, RECIPE, MAKEFILE:
        assert set(re.findall(r" -D(\w+)=", text)) <= set(OPTIONS)
        needs = " ".join(re.findall(r"^(?:BuildRequires:|DEPENDS =|\w+_DEPENDENCIES =)(.*)", text, re.M))
        assert libraries and all(name.removeprefix("lib") in needs for name in libraries)
