# shellcheck shell=bash
# ./dev lint

# Every file of the project, committed or not, in a checkout or an unpacked archive.
project_files() {
	if [[ -e .git ]]; then
		git ls-files --cached --others --exclude-standard | while read -r file; do
			[[ ! -e $file ]] || echo "$file"
		done
	else
		find . \( -name .build -o -name __pycache__ \) -prune -o -type f -printf '%P\n'
	fi
}

files_named() {
	project_files | grep -E "$1" || true
}

# scripts NAME-PATTERN FIRST-LINE-PATTERN
# shellcheck disable=SC2016
scripts() {
	project_files | NAME=$1 FIRST=$2 LC_ALL=C xargs -d '\n' awk \
		'FILENAME ~ ENVIRON["NAME"] || $0 ~ ENVIRON["FIRST"] { print FILENAME } { nextfile }'
}

each() {
	xargs -r -d '\n' "$@"
}

lint_format() {
	files_named '\.[ch]$' | each clang-format --dry-run --Werror
}

# The test adapter is left out: it is kernel code, and needs the kernel's headers.
# The analyser follows a third as many paths as by default, which halves its time.
lint_tidy() {
	local budget=('--extra-arg='{-Xclang,-analyzer-config,-Xclang,max-nodes=75000})
	quietly ninja -C "$BUILD/clang" build.ninja
	files_named '\.c$' | grep -v '^tests/kernel/adapter/' | each ls -S |
		each -n 1 -P "$(nproc)" clang-tidy --quiet "${budget[@]}" -p "$BUILD/clang" 2>&1 |
		sed -E '/^[0-9]+ warnings? generated\.$/d'
}

lint_shell() {
	scripts '[.](sh|bash)$' '^#!.*[/ ](ba)?sh$' | each shellcheck --external-sources
}

lint_flake8() {
	scripts '[.]py$' '^#!.*python' | each "$PYTHON" -m flake8
}

lint_mypy() {
	scripts '[.]py$' '^#!.*python' | sed '/^tests\//d' |
		each -n 1 "$PYTHON" -m mypy --strict --no-error-summary --cache-dir "$BUILD/mypy"
}

lint_manuals() {
	files_named '^man/.*\.[1-8](\.in)?$' | each mandoc -T lint -W warning
}

command_lint() {
	local check failed=()
	need "${LINT_PACKAGES[@]}"
	configure_clang
	for check in format shell flake8 mypy manuals tidy; do
		echo "dev: lint: $check" >&2
		"lint_$check" || failed+=("$check")
	done
	if ((${#failed[@]})); then
		echo "dev: lint failed: ${failed[*]}" >&2
		exit 1
	fi
	echo "Lint is clean."
}
