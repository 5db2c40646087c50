#!/bin/bash
# Usage: promtool.sh metrics TEST-EXPORTS | rules TEST-FILE
set -euo pipefail

[[ -z ${SMBCHARGER_TOOLS-} ]] || PATH=$SMBCHARGER_TOOLS/usr/bin:$PATH
if ! command -v promtool >/dev/null; then
	echo "promtool is not installed (Debian: prometheus)"
	exit 77
fi
if [[ $1 == rules ]]; then
	exec promtool test rules "$2"
fi
for status in hostile unknown; do
	"$2" "$status" | promtool check metrics
done
