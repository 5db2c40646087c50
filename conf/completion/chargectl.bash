# shellcheck shell=bash
# bash completion for chargectl. The program itself lists its verbs, options, chargers and settings.

_chargectl() {
	local current=${COMP_WORDS[COMP_CWORD]} candidate
	COMPREPLY=()
	while IFS=$'\t' read -r candidate _; do
		if [[ $candidate == :files ]]; then
			compopt -o default
		elif [[ $candidate == "$current"* ]]; then
			COMPREPLY+=("$candidate")
		elif [[ $current == *-* && ${candidate//_/-} == "$current"* ]]; then
			COMPREPLY+=("${candidate//_/-}")
		fi
	done < <("${1/#\~\//$HOME/}" complete -- "${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null)
}

complete -F _chargectl chargectl
