# shellcheck shell=bash
# What the outage and the shell share: a folder, a config and the daemon. Arguments: TOP-FOLDER MODEL.
set -euo pipefail

if [[ -z ${SMBCHARGER_SIM-} ]]; then
	echo "demo: this only runs inside the simulator. Use ./dev demo." >&2
	exit 2
fi

top=$1
model=$2
folder=$(mktemp -d -t smbcharger-demo.XXXXXX)
config=$folder/smbcharger.conf
log=$folder/log
smbchargerd=(smbchargerd --config "$config" --state-dir "$folder/state" --runtime-dir "$folder/run")
# The running smbchargerd, if any.
daemon=

# stop_daemon [SIGNAL]
stop_daemon() {
	[[ -n $daemon ]] || return 0
	{
		kill -s "${1-TERM}" "$daemon" || true
		wait "$daemon" || true
	} 2>/dev/null
	daemon=
}

clean_up() {
	trap '' INT TERM HUP
	stop_daemon KILL
	rm -rf "$folder"
}
trap clean_up EXIT
# Each cleans up itself: a second signal can come as the EXIT trap begins, and its exit would end that trap.
trap 'clean_up; exit 129' HUP
trap 'clean_up; exit 130' INT
trap 'clean_up; exit 143' TERM

# add_to_config GROUP ASSIGNMENT
add_to_config() {
	grep -qE "^$1 = \{" "$config" || echo "$1 = { };" >>"$config"
	sed -i -E "s|^$1 = \{|& $2|" "$config"
}

# prefer GROUP KEY VALUE, unless the example has its own.
prefer() {
	grep -qE "^[^#]*\b$2 =" "$config" || add_to_config "$1" "$2 = \"$3\";"
}

has_power_cut() {
	grep -qs 'wire=power_cut' "$top/sim/worlds/$model.world"
}

write_config() {
	cp "$top/conf/examples/$model.conf" "$config"
	# A second command would be a mistake in the config, so no other can ever run.
	add_to_config shutdown 'command = ["/bin/echo", "(A real machine would begin to power off now.)"];'
	prefer shutdown confirm "2 s"
	prefer poll status "1 s"
	# The example leaves it out, since a wrong line would cut a real machine's power.
	! has_power_cut || sed -i 's/^# \(pins = { power_cut\)/\1/' "$config"
}

# status_is JQ-CONDITION
status_is() {
	local status
	status=$(chargectl status --json 2>/dev/null) && jq -e "$1" <<<"$status" >/dev/null
}

# truth JQ-FILTER
truth() {
	smbcharger-sim ctl state | jq -r "$1"
}

# within SECONDS COMMAND...: whether COMMAND succeeds in that time.
within() {
	local deadline=$((SECONDS + $1))
	until "${@:2}"; do
		((SECONDS < deadline)) || return 1
		sleep 0.5
	done
}

# await COMMAND...
await() {
	within 60 "$@" && return
	echo "demo: waited in vain for: $*. The daemon's log:" >&2
	cat "$log" >&2
	exit 1
}

start_daemon() {
	"${smbchargerd[@]}" --check >/dev/null
	"${smbchargerd[@]}" >>"$log" 2>&1 </dev/null &
	daemon=$!
	await status_is 'all(.chargers[]; .online)'
}

# The line of comment that opens the world file.
describe_world() {
	sed -n '1s/^# *//p' "$top/sim/worlds/$model.world" | fold -s -w 80 | sed 's/ *$//'
}
