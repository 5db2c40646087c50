# shellcheck shell=bash
# Leaves the user in a shell beside the running daemon.
# shellcheck source=sim/demo/stage.sh
. "$(dirname "$0")/stage.sh"

write_config
start_daemon
pack=$(truth '.packs | keys_unsorted[0]')
bus=$(truth '[.buses[].number][0]')
read_pack="i2cget -y $bus 0x0b 0x0d w"
# The daemon deselects the channel after each use, and takes the same lock.
if [[ $(truth '.muxes | length') != 0 ]]; then
	read_pack="flock /dev/i2c-$bus sh -c 'i2cset -y $bus 0x70 4; $read_pack'"
fi

crib() {
	printf '  %-46s %s\n' "$@"
}

{
	describe_world
	echo "All of it is simulated, and smbchargerd is running. Nothing here powers this machine off,"
	echo "but do not use sudo: it leaves the simulation. Try:"
	echo
	crib "chargectl" "the status; \"chargectl help\" lists the verbs" \
		"chargectl watch" "a live view; q quits" \
		"smbcharger-sim ctl mains off" "pull the plug; \"mains on\" puts it back" \
		"smbcharger-sim ctl pack $pack charge=8%" "drain a pack; also \"remove\" and \"insert\"" \
		"smbcharger-sim ctl load 80W" "change the load" \
		"smbcharger-sim ctl speed 60" "let charge flow a minute a second" \
		"cat \$LOG" "the daemon's log" \
		"\$EDITOR \$CONFIG; chargectl reload" "change the config" \
		"crib" "show this again" \
		"exit" "leave, and remove all of it"
	# The others have no pack at 0x0b.
	if [[ $model != prx* && $model != mm3538 && $model != bq25730 ]]; then
		echo
		echo "To read a pack's charge on the bus yourself:"
		echo "  $read_pack"
	fi
} | sed 's/ *$//' >"$folder/crib"

cat >"$folder/bashrc" <<END
PS1='(demo) \\\$ '
unset HISTFILE
. $(printf %q "$top/conf/completion/chargectl.bash")
crib() { cat $(printf %q "$folder/crib"); }
crib
END
CONFIG=$config LOG=$log EDITOR=${EDITOR:-vi} bash --rcfile "$folder/bashrc" -i || true
