package northbound

import (
	"context"
	"iter"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/gnmi"
	"github.com/regent-pce/regent/internal/view"
	"github.com/regent-pce/regent/internal/watch"
	"github.com/regent-pce/regent/internal/yangmodel"
	"github.com/regent-pce/regent/internal/yangtree"
)

// gnmiTarget serves the same reads and writes as the other services, under YANG's names.
func (a *api) gnmiTarget() gnmi.Target {
	return gnmi.Target{
		Root: yangmodel.Root, Models: yangmodel.Models, Tables: append(a.regentTables(), a.pcepTables()...), Running: a.running,
		CatchUp: func(ctx context.Context) error {
			_, _, err := a.pce.Desired.Read(ctx)
			return err
		},
		Write: func(ctx context.Context, change func(gnmi.Transaction) error) error {
			return a.write(ctx, false, func(tx *desired.Tx) error { return change(gnmiTransaction{a, tx}) })
		},
	}
}

func (a *api) regentTables() []*gnmi.Table {
	hubs := &a.pce.Hubs
	replicas := tableOf(yangmodel.Replicas, (&replicaService{api: a}).all)
	replicas.Key = func(keys []string) string { return view.ReplicaPrefix + keys[0] }
	return []*gnmi.Table{
		{
			Schema: yangmodel.Intents, Read: a.readIntents, Key: joinKeys,
			Remote:  func() bool { return a.pce.Cluster.Route().Conn != nil },
			Watches: []gnmi.Watch{a.watchHub(&hubs.Intents, nil), a.watchLeadersIntents, a.watchStaleness},
		},
		tableOf(yangmodel.Policies, (&policyService{api: a}).all, a.watchHub(&hubs.Policies, nil), a.watchStaleness),
		polled(tableOf(yangmodel.Peers, (&peerService{api: a}).all, a.watchHub(&hubs.Peers, nil), a.watchStaleness)),
		tableOf(yangmodel.Topology, a.topologySummary, a.watchHub(&hubs.Topology, func(string) string { return desired.TopologyName }), a.watchStaleness),
		tableOf(yangmodel.Nodes, currentParts(a, (*desired.Topology).Nodes), a.watchHub(&hubs.Topology, func(string) string { return "" })),
		tableOf(yangmodel.Links, currentParts(a, (*desired.Topology).Links), a.watchHub(&hubs.Topology, nil)),
		polled(tableOf(yangmodel.BGPPeers, (&bgpPeerService{api: a}).all, a.watchHub(&hubs.BGPPeers, nil))),
		polled(tableOf(yangmodel.Drains, (&drainService{api: a}).all)),
		// The hub does not tell of links that are not in the topology.
		polled(&gnmi.Table{Schema: yangmodel.Overrides, Read: a.readOverrides, Key: joinKeys, Watches: []gnmi.Watch{a.watchHub(&hubs.Topology, nil)}}),
		polled(replicas),
	}
}

func polled(table *gnmi.Table) *gnmi.Table {
	table.Polled = true
	return table
}

// joinKeys gives a resource's ID, or what desired.LinkKey does.
func joinKeys(keys []string) string { return strings.Join(keys, ":") }

func tableOf[M proto.Message](schema *yangtree.Schema, all source[M], watches ...gnmi.Watch) *gnmi.Table {
	return &gnmi.Table{Schema: schema, Key: joinKeys, Watches: watches, Read: func(_ context.Context, wanted string, visit gnmi.Visit) error {
		return visitAll(schema, all.only(wanted), visit)
	}}
}

func visitAll[M proto.Message](schema *yangtree.Schema, resources iter.Seq2[string, M], visit gnmi.Visit) error {
	for key, resource := range resources {
		if err := visit(key, entryOf(schema, resource)); err != nil {
			return err
		}
	}
	return nil
}

func entryOf(schema *yangtree.Schema, resource proto.Message) gnmi.Entry {
	return func() *yangtree.Node { return schema.Tree(resource) }
}

// only yields the resource with a key, or all of them if key is "".
func (all source[M]) only(wanted string) iter.Seq2[string, M] {
	if wanted == "" {
		return all("")
	}
	return func(yield func(string, M) bool) {
		for key, resource := range all(wanted) {
			if key == wanted {
				yield(key, resource)
			}
			return
		}
	}
}

// watchHub follows a hub. If translate is not nil, it turns each key into the table's, or into "" for none.
func (a *api) watchHub(hub *watch.Hub, translate func(string) string) gnmi.Watch {
	return func(ctx context.Context, ready func(), changed func([]string, bool)) error {
		return a.subscribe(ctx, hub, func() error { ready(); return nil }, func(keys []string, everything bool) error {
			own := keys[:0]
			for _, key := range keys {
				if translate != nil {
					key = translate(key)
				}
				if key != "" {
					own = append(own, key)
				}
			}
			changed(own, everything)
			return nil
		})
	}
}

// watchStaleness is for tables whose entries say whether etcd is away, which no hub tells of.
func (a *api) watchStaleness(ctx context.Context, ready func(), changed func([]string, bool)) error {
	ticker := time.NewTicker(250 * time.Millisecond)
	defer ticker.Stop()
	stale := a.pce.Desired.Stale()
	for ready(); ; {
		select {
		case <-ticker.C:
			if a.pce.Desired.Stale() != stale {
				stale = !stale
				changed(nil, true)
			}
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (a *api) readOverrides(_ context.Context, wanted string, visit gnmi.Visit) error {
	for key, override := range source[*regentv1.LinkOverride](a.pce.World().State.LinkOverrides).only(wanted) {
		if err := visit(key, func() *yangtree.Node { return yangmodel.OverrideTree(override) }); err != nil {
			return err
		}
	}
	return nil
}

func (a *api) topologySummary(string) iter.Seq2[string, *regentv1.Topology] {
	return func(yield func(string, *regentv1.Topology) bool) {
		if topology := a.pce.World().State.Topology(); topology != nil {
			summary := topology.Summary()
			summary.Stale = a.pce.Desired.Stale()
			yield(desired.TopologyName, summary)
		}
	}
}

func currentParts[M proto.Message](a *api, parts func(*desired.Topology, string) iter.Seq2[string, M]) source[M] {
	return func(from string) iter.Seq2[string, M] { return partsOf(a.pce.World().State.Topology(), parts)(from) }
}
