# shellcheck shell=bash
# The build folders under .build/, and running tests in them.

STRICT=(-Dwerror=true -Db_lundef=false -Dtests=enabled -Dsimulator=enabled)
# Debian's Python modules belong to this interpreter, whichever comes first in PATH.
PYTHON=/usr/bin/python3
GUEST=$BUILD/guest

# Shows the output of COMMAND only if it fails.
quietly() {
	local output
	output=$("$@" 2>&1) || {
		echo "$output" >&2
		return 1
	}
}

# configure NAME MESON-OPTION...
configure() {
	cached "$BUILD/$1" "$PWD ${*:2}" quietly meson setup "$BUILD/$1" "${@:2}"
}

# compile NAME [TARGET]...
compile() {
	echo "dev: building in .build/$1" >&2
	if [[ -t 1 ]]; then
		ninja -C "$BUILD/$1" "${@:2}"
	else
		quietly ninja -C "$BUILD/$1" "${@:2}"
	fi
}

# Optimized and without sanitizers, for the demo, the guest, the benchmarks and the long scenarios.
configure_plain() {
	need "${BUILD_PACKAGES[@]}" libcmocka-dev
	configure plain -Dtests=enabled -Dsimulator=enabled
}

build_plain() {
	configure_plain
	compile plain programs "$@"
}

# The fuzzers' build. clang-tidy reads its compile commands, since they cover every file.
configure_clang() {
	need "${BUILD_PACKAGES[@]}" libcmocka-dev "${CLANG_PACKAGES[@]}"
	CC=clang configure clang "${STRICT[@]}" -Doptimization=1 -Db_sanitize=address,undefined -Dfuzzers=true
}

# meson_test NAME MESON-TEST-ARG...
meson_test() {
	rm -f "$BUILD/$1"/meson-logs/testlog.*
	UBSAN_OPTIONS=halt_on_error=1:print_stacktrace=1 meson test -C "$BUILD/$1" --print-errorlogs "${@:2}" |
		sed -uE '/^\[[0-9]+\/[0-9]+\] (Compiling|Linking|Generating)/d'
}

# count_tests NAME...
count_tests() {
	local name logs=()
	for name; do
		logs+=("$BUILD/$name/meson-logs/testlog.json")
	done
	"$PYTHON" .ci/count_tests.py "${logs[@]}"
}

# run_tests NAME MESON-TEST-ARG...
run_tests() {
	local status=0
	meson_test "$@" || status=$?
	count_tests "$1"
	return $status
}

show_scenario_figures() {
	grep -shE '^Seed [0-9]|[0-9] (cases|outages|resets tried)|timed out on day' \
		"$BUILD/plain/meson-logs/testlog.txt" || true
}

# cross_compile NAME DEBIAN-ARCH TRIPLET CPU-FAMILY [COMPILER [LINK-ARG]], against libraries that are only unpacked.
cross_compile() {
	local name=$1
	shift
	local root=$BUILD/sysroot-$1 libraries=("${LIBRARY_PACKAGES[@]}" libcmocka-dev)
	cached "$root" "${libraries[*]}" unpack_sysroot "$1" "$root" "${libraries[@]}"
	cat >"$root.ini" <<-END
		[binaries]
		c = '${4-$2-gcc}'
		ar = '$2-ar'
		strip = '$2-strip'
		pkgconfig = 'pkg-config'
		[properties]
		needs_exe_wrapper = true
		sys_root = '$root'
		pkg_config_libdir = ['$root/usr/lib/$2/pkgconfig', '$root/usr/share/pkgconfig']
		[built-in options]
		c_args = ['-idirafter', '$root/usr/include', '-idirafter', '$root/usr/include/$2']
		c_link_args = ['-L$root/usr/lib/$2', '-Wl,-rpath-link,$root/usr/lib/$2:$root/lib/$2${5:+,$5}']
		[host_machine]
		system = 'linux'
		cpu_family = '$3'
		cpu = '$3'
		endian = 'little'
	END
	configure "cross-$name" "${STRICT[@]}" --cross-file "$root.ini"
	compile "cross-$name"
}

# Debian's libraries are made for glibc, so what is linked to them here cannot run. But every header that our
# sources include, and every function that they call, must be musl's.
musl_compile() {
	cross_compile musl "$(dpkg --print-architecture)" "$(gcc -dumpmachine)" "$(uname -m)" musl-gcc \
		--allow-shlib-undefined
}

# unpack_sysroot ARCH FOLDER PACKAGE...: their libraries, but for the C library, which the compiler brings.
unpack_sysroot() {
	local names
	names=$(with_dependencies "$1" "${@:3}" | grep -E '^lib|^zlib|-dev$' | grep -vE '^(libc6|libc-dev|libpython|libperl)')
	# shellcheck disable=SC2086
	unpack "$1" "$2" $names
	find "$2" -type l -lname '/*' -printf '%l\0%p\0' | while read -rd '' target && read -rd '' link; do
		ln -sfn "$2$target" "$link"
	done
}

# build_guest_kernel_and COMMAND...: the downloads and the builds overlap, to keep a cold start short.
build_guest_kernel_and() {
	local jobs=() job status=0
	if ! has_apt || [[ $(uname -m) != x86_64 ]]; then
		echo "dev: the guest is made of Debian's amd64 packages. Run this on Debian for x86-64." >&2
		exit 1
	fi
	configure_plain
	tests/kernel/build-kernel "$GUEST" &
	jobs+=($!)
	"$@" &
	jobs+=($!)
	build_plain tests/kernel/{bridge,probe} &
	jobs+=($!)
	for job in "${jobs[@]}"; do
		wait "$job" || status=1
	done
	return $status
}

# run_guest_tests FOLDER PYTEST-ARG...
run_guest_tests() {
	SMBCHARGER_GUEST=$GUEST SMBCHARGER_BUILD=$BUILD/plain PYTHONPATH=tests/kernel PYTHONDONTWRITEBYTECODE=1 \
		"$PYTHON" -m pytest -p no:cacheprovider --basetemp "$GUEST/logs" -n 2 --dist loadfile -v --tb=short "$@"
}
