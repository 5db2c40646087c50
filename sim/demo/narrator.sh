# shellcheck shell=bash
# How a demo tells its story: scenes, commands with their output, and the daemon's log.
# shellcheck source=sim/demo/stage.sh
. "$(dirname "$0")/stage.sh"

bold='' plain=''
[[ ! -t 1 || -n ${NO_COLOR-} || ${TERM-dumb} == dumb ]] || bold=$'\e[1m' plain=$'\e[0m'
scenes=0
log_lines_shown=0

# Time to read, if anyone is reading.
pause() {
	[[ ! -t 1 ]] || sleep "$1"
}

say() {
	fold -s -w 80 <<<"$*" | sed 's/ *$//'
}

scene() {
	printf '\n%s== %d. %s ==%s\n' "$bold" $((++scenes)) "$1" "$plain"
	say "${@:2}"
}

show() {
	printf '\n%s$ %s%s\n' "$bold" "$*" "$plain"
	"$@"
}

show_log() {
	local lines
	mapfile -t -s "$log_lines_shown" lines <"$log"
	((${#lines[@]})) || return 0
	echo
	printf '%s\n' "${lines[@]}" | fold -s -w 75 | sed -e 's/ *$//' -e 's/^/log: /'
	log_lines_shown=$((log_lines_shown + ${#lines[@]}))
}

skip_log() {
	log_lines_shown=$(wc -l <"$log")
}

drain_to() {
	smbcharger-sim ctl "$(truth ".packs | keys | map(\"pack \(.) charge=$1%\") | join(\";\")")"
}
