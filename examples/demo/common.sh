# What the demos share. They take the programs from $BIN, or else from bin/.
set -euo pipefail

cd "$(dirname "${BASH_SOURCE[0]}")"
bin=${BIN:-$PWD/../../bin}
for program in controller pcectl pccsim; do
	[[ -x $bin/$program ]] || { echo "$program is not built: run make demo" >&2; exit 1; }
done
PATH=$bin:$PATH

# Settings meant for a real controller must not lead the demo to it, or to its etcd.
for variable in $(compgen -e REGENT_); do unset "$variable"; done

bold='' cyan='' plain=''
if [[ -t 1 && -z ${NO_COLOR:-} && ${TERM:-dumb} != dumb ]]; then
	bold=$'\e[1m' cyan=$'\e[36m' plain=$'\e[0m'
fi

pids='' # of the servers
tmp=$(mktemp -d "${TMPDIR:-/tmp}/regent-demo.XXXXXX")

clean_up() {
	local status=$? pid log
	trap '' INT TERM HUP PIPE
	set +e
	for pid in $(jobs -p); do
		kill "$pid" 2>/dev/null
		wait "$pid" 2>/dev/null
	done
	if ((status > 0 && status < 128)); then
		for log in "$tmp"/*.log; do
			[[ -s $log ]] && printf '\nThe end of %s:\n%s\n' "${log##*/}" "$(tail -n 15 "$log")" >&2
		done
	fi
	rm -rf "$tmp"
}
trap clean_up EXIT
trap 'exit 129' HUP
trap 'exit 130' INT
trap 'exit 141' PIPE
trap 'exit 143' TERM

heading() { printf '\n%s== %s%s\n' "$bold" "$1" "$plain"; }
say() { printf '\n' && printf '%s\n' "$@"; }

show() {
	local line="$*"
	printf '\n%s$ %s%s\n' "$cyan" "${line//"$tmp"/\$tmp}" "$plain"
}

run() {
	show "$@"
	"$@"
}

# until_true WHAT COMMAND... polls for up to a minute, while the servers live.
until_true() {
	local what=$1 deadline=$((SECONDS + 60)) pid
	shift
	until "$@" >/dev/null 2>&1; do
		for pid in $pids; do
			kill -0 "$pid" 2>/dev/null || deadline=0
		done
		((SECONDS < deadline)) || { echo "Gave up waiting for $what." >&2; exit 1; }
		sleep 0.05
	done
}

# start NAME PROGRAM ARGUMENT... runs a server until the demo ends, and returns once it listens.
start() {
	local name=$1
	shift
	show "$@" '&'
	"$@" --address-file "$tmp/$name.addresses" >"$tmp/$name.log" 2>&1 &
	pids="$! $pids"
	until_true "$name to start" test -s "$tmp/$name.addresses"
}

# address NAME SERVICE prints where a server listens.
address() {
	local name value
	while read -r name value; do
		if [[ $name == "$2" ]]; then echo "$value"; fi
	done <"$tmp/$1.addresses"
}

# stay NAME keeps the servers running until Ctrl-C, if a terminal is watching or STAY is set.
stay() {
	[[ -t 1 || -n ${STAY:-} ]] || return 0
	say "${bold}The console is at http://$(address "$1" http)/$plain" '' \
		'To mend the fibre and watch the paths return, from another terminal:' \
		"  bin/pccsim --control $PCCSIM_CONTROL link up brussels frankfurt" \
		"  bin/pcectl --server $REGENT_SERVER link up brussels frankfurt" '' \
		'Ctrl-C stops the demo.'
	wait
}
