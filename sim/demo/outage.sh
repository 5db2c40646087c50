# shellcheck shell=bash
# Narrates an outage. What it says of the hardware comes from the simulator's state, not the model's name.
# shellcheck source=sim/demo/narrator.sh
. "$(dirname "$0")/narrator.sh"

# drain_until JQ-CONDITION PERCENT...: a pack without a gauge shows nothing until its voltage falls.
drain_until() {
	local percent
	for percent in "${@:2}"; do
		drain_to "$percent"
		! within 8 status_is "$1" || return 0
	done
	await status_is "$1"
}

power_is_gone() {
	[[ $(truth .power.load_powered) == false ]]
}

last_act_is_over() {
	power_is_gone || ! kill -0 "$daemon" 2>/dev/null
}

# Not every set-up can tell.
wait_for_charging() {
	within 7 status_is '.power == "unknown" or all(.chargers[].batteries[]; .state | IN("charging", "absent"))' ||
		true
}

on_mains() {
	scene "On mains" "smbchargerd and chargectl are the real programs. The hardware is simulated:"
	describe_world
	start_daemon
	# The first reading is taken before the settings are applied.
	sleep 1
	wait_for_charging
	show chargectl status
	status_is '.pins == []' || show chargectl pins
	skip_log
	pause 5
}

mains_fails() {
	scene "Mains fails" "We pull the plug, and the battery takes over."
	[[ $(truth '.packs | length') == 1 ]] || say "With several packs, the fullest may carry the load alone."
	show smbcharger-sim ctl mains off
	await status_is '.power == "battery"'
	within 4 status_is '.runtime_s != null and any(.chargers[].batteries[]; .state == "discharging")' || true
	show_log
	show chargectl status
	pause 5
}

battery_runs_low() {
	scene "The battery runs low" "We skip ahead to when little charge is left. The daemon warns first," \
		"so that other software can save its work."
	drain_until .battery_low 13 5 1
	show_log
	show chargectl status
	pause 4
}

shutdown_is_ordered() {
	scene "The shutdown" "The charge falls further. Once a limit has stayed passed for a moment, the daemon" \
		"orders the shutdown. Here a harmless command stands in for logind."
	status_is '.shutdown != null' || drain_until '.shutdown != null' 8 3 1
	await grep -q 'A real machine' "$log"
	show_log
	pause 3
}

last_act() {
	scene "The last act" "systemd stops the daemon, makes the disks safe, and runs one last hook."
	stop_daemon
	skip_log
	printf '\n%s$ smbchargerd --finish-shutdown poweroff%s\n' "$bold" "$plain"
	"${smbchargerd[@]}" --finish-shutdown poweroff >>"$log" 2>&1 &
	daemon=$!
	await last_act_is_over
	# Without power /run is lost, and no program runs on to say more.
	stop_daemon KILL
	rm -r "$folder/run"
	! power_is_gone || sed -i "$((log_lines_shown + 2)),\$d" "$log"
	show_log
	echo
	if power_is_gone && has_power_cut; then
		say "A pin has taken the battery from the load, and the machine has lost its power. Returning" \
			"mains will switch it on."
	elif power_is_gone; then
		say "The battery has switched itself off, and the machine has lost its power. So the battery" \
			"keeps what charge it has, and returning mains will switch the machine on."
	else
		say "The machine halts, but the battery still feeds it: this hardware was not able to cut it off." \
			"Unless the battery runs out first, someone has to press the power button after the outage."
	fi
	pause 4
}

packs_are_awake() {
	[[ $(truth 'any(.packs[]; .shipped or .shipping_pending)') == false ]]
}

mains_returns() {
	local start="Someone starts the machine"
	! power_is_gone || start="The machine starts by itself (if its BIOS is set to power on with mains)"
	scene "Mains returns" "$start, and the daemon tells why it went down."
	show smbcharger-sim ctl mains on
	# A real machine takes longer to boot than its packs take to wake.
	within 10 packs_are_awake || true
	start_daemon
	sleep 2
	show chargectl status
	if status_is 'any(.chargers[].batteries[]; .state == "shipping")'; then
		echo
		say "This charger does not wake a shipped pack by itself. The daemon does, within a minute."
	fi
}

shipping_is_over() {
	status_is '.not_protected | all(startswith("shipping") | not)'
}

protection_returns() {
	local why="The battery is still nearly empty, so \"NOT protected\" is right for now."
	! status_is .protected || return 0
	if ! shipping_is_over; then
		why+=" Also, a pack that was told to switch off may do so late, in the next outage."
		if status_is 'any(.chargers[]; .abilities | index("inhibit") | not)'; then
			scene "Why it is not protected" "$why This charger cannot pause to rule that out, so the" \
				"alert above stays until its remedy is followed."
			return
		fi
		why+=" The daemon rules that out by pausing the charge for half a minute, which we wait for."
	fi
	scene "Protected again" "$why Then we skip ahead to when the battery has charged."
	await shipping_is_over
	drain_to 60
	within 10 status_is '.protected and all(.alerts[]; .severity != "critical")' || true
	wait_for_charging
	show chargectl status
}

write_config
on_mains
mains_fails
battery_runs_low
shutdown_is_ordered
last_act
mains_returns
protection_returns
echo
say "That was it. To try things yourself: ./dev demo $([[ $model == pmm35 ]] || echo "$model ")--shell"
