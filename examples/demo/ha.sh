#!/usr/bin/env bash
# Runs three replicas of Regent with 20 simulated routers, and kills the leader.
# Start it with "make demo-ha".
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"
[[ -x $bin/demo-etcd ]] || { echo 'demo-etcd is not built: run make demo-ha' >&2; exit 1; }

intents='backup replication trading video voice'

# replica NAME starts one, and returns once it knows the leader. So the first one leads.
replica() {
	start "$1" controller --name "$1" --etcd-endpoints "$(address etcd client)" \
		--pcep-listen 127.0.0.1:0 --grpc-listen 127.0.0.1:0 --http-listen 127.0.0.1:0
	until_true "$1 to join" has_leader "$1"
}

has_leader() { pcectl --server "$(address "$1" grpc)" get replicas | grep leader; }

# holds_all REPLICA succeeds once that has the five intents' delegations, and the two of the routers' own.
holds_all() { pcectl get replicas --filter 'role=leader AND delegation_count=7' | grep "^$1 "; }

heading '1. Start three replicas on one etcd, and routers that connect to all of them'
start etcd demo-etcd --data-dir "$tmp/etcd"
replica a
leader=$!
replica b
replica c
say 'Any replica takes any call. This demo speaks only to c, which never leads.'
run export "REGENT_SERVER=$(address c grpc)"
run pcectl apply -f topology.yaml
start pccsim pccsim --topology topology.yaml --lsps lsps.yaml --pce "$(address a pcep),$(address b pcep),$(address c pcep)" --control 127.0.0.1:0
run export "PCCSIM_CONTROL=$(address pccsim control)"

heading '2. Install paths'
run pcectl apply -f intents.yaml
until_true 'the paths to be installed' pcectl wait intents $intents
until_true 'a to hold every delegation' holds_all a
run pcectl get replicas
run pccsim status

heading '3. Kill the leader'
run kill -9 "$leader"
wait "$leader" 2>/dev/null || true
pids=${pids/ $leader / }
say 'Its lease ends within 3 s. Then b leads, and asks the routers for control of each LSP (RFC 8741).'
until_true 'b to take over' holds_all b
run pcectl get replicas
say 'No path has changed: the routers count as many creates, updates and removes as before.'
run pccsim status

heading '4. Cut the fibre between Brussels and Frankfurt'
run pccsim link down brussels frankfurt
run pcectl link down brussels frankfurt
until_true 'trading to move' pccsim trace london trading
until_true 'market-data to move' pccsim trace dublin market-data
until_true 'the controller to hear of it' pcectl wait intents $intents
say 'The new leader moves the two LSPs that crossed it.'
run pccsim trace london trading
run pccsim status

heading 'Done'
say 'docs/high-availability.md tells what happens in each failure.'
stay c
