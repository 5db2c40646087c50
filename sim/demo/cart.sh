# shellcheck shell=bash
# Narrates a shift of a cart with two packs: undocking, a change of packs, a countdown, and the dock.
# shellcheck source=sim/demo/narrator.sh
. "$(dirname "$0")/narrator.sh"

# pack_is NAME JQ-CONDITION
pack_is() {
	status_is ".chargers[].batteries[] | select(.name == \"$1\") | $2"
}

# change_pack NAME SERIAL
change_pack() {
	show smbcharger-sim ctl pack "$1" remove
	await pack_is "$1" '.state == "absent"'
	pause 2
	show smbcharger-sim ctl pack "$1" "serial=$2" charge=100% insert
	await pack_is "$1" '.state == "discharging"'
}

at_the_dock() {
	scene "At the dock" "smbchargerd and chargectl are the real programs. The cart is simulated:"
	describe_world
	echo
	say "Its config differs from that of a UPS in these lines:"
	tee -a "$config" <<-'END'
		usage = "portable";
		levels = ( { name = "half"; charge_below = "40%"; },
		           { name = "urgent"; runtime_below = "10 min"; } );
	END
	add_to_config shutdown 'grace = "60 s";'
	echo 'shutdown = { grace = "60 s"; };'
	start_daemon
	within 10 status_is '.time_to_full_s > 0' || true
	show chargectl status
	skip_log
	pause 5
}

undocking() {
	scene "The shift begins" "The cart leaves its dock. That is its normal state, so monitoring stays quiet."
	show smbcharger-sim ctl mains off
	await status_is '.runtime_s != null and .protected'
	show_log
	show chargectl check | cut -d '|' -f 1
	pause 4
}

running_down() {
	scene "Hours later" "We skip ahead. The first level is reached, and the status says which pack to change."
	smbcharger-sim ctl "pack left charge=22%; pack right charge=34%"
	await status_is '.level == "half" and .swap_next == "left"'
	show_log
	show chargectl status
	pause 6
}

changing_a_pack() {
	scene "A change of packs" "The left pack is pulled, and its charger goes dark with it. That is no fault," \
		"but the right pack must now stay in."
	show smbcharger-sim ctl pack left remove
	await pack_is left '.state == "absent"'
	show chargectl status
	pause 6
	show smbcharger-sim ctl pack left serial=2001 charge=100% insert
	await status_is '.level == null and .swap_next == "right"'
	show_log
	pause 4
}

counting_down() {
	scene "Nobody changes the next" "Both packs run down to the shutdown limit, and the countdown begins."
	drain_to 8
	await status_is '.shutdown_pending'
	show_log
	show chargectl status
	pause 6
	scene "Just in time" "A fresh pack calls the shutdown off."
	change_pack left 2002
	await status_is '(.shutdown_pending or .battery_low | not) and .level == null'
	show_log
	pause 4
}

docking() {
	scene "Back at the dock" "The packs charge, and the events tell which were used."
	show smbcharger-sim ctl mains on
	await status_is '.time_to_full_s > 0'
	show chargectl status
	show chargectl events | sed '/^$/{1!Q}'
}

write_config
at_the_dock
undocking
running_down
changing_a_pack
counting_down
docking
echo
say "That was it. docs/guides/portable.md shows how to set up such a machine."
