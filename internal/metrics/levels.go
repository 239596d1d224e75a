package metrics

import (
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"google.golang.org/protobuf/reflect/protoreflect"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/reconcile"
)

// Levels is how a replica stands at one moment.
type Levels struct {
	Status *regentv1.ControllerStatus
	// Loaded is set once the store has been read.
	Loaded bool
	// Routers counts those with a session to any replica, and Delegated the LSPs that this one holds.
	Routers, Delegated int
	Nodes, Links       int
	Drains             int
	Queued, Urgent     int
	Intents            map[regentv1.IntentStatus_State]int
	Violations         map[reconcile.Violation]int
	Replicas           map[regentv1.Replica_Role]int
	BGPPeers           map[string]*regentv1.BgpPeerStatus // by ID
}

// gauges collects the levels as they are at each scrape.
type gauges func() Levels

// Describe sends nothing, which lets the series depend on the levels.
func (gauges) Describe(chan<- *prometheus.Desc) {}

func (measure gauges) Collect(out chan<- prometheus.Metric) {
	l, s := measure(), sink{out: out}
	status := l.Status

	s.gauge("regent_leader", "1 if this replica leads.", is(status.GetRole() == regentv1.Replica_ROLE_LEADER))
	s.gauges("regent_replicas", "Replicas as this one sees them, itself included.", "role", byEnum(l.Replicas))
	s.gauge("regent_paused", "1 while Regent is paused.", is(status.GetPaused()))
	s.gauge("regent_store_up", "1 if the store has been read and etcd answers.", is(l.Loaded && !status.GetStale()))
	s.gauge("regent_store_removals_held", "1 if etcd has lost data, so that no LSP is removed.", is(l.Loaded && status.GetRemovalsHeld()))

	synced := int(status.GetSyncedSessions())
	s.gauges("regent_pcep_sessions", "This replica's PCEP sessions.", "state", map[string]int{"up": synced, "syncing": int(status.GetSessions()) - synced})
	s.gauge("regent_routers", "Routers that have a session with any replica.", l.Routers)
	s.gauge("regent_lsps", "LSPs that are reported in this replica's sessions.", int(status.GetLsps()))
	s.gauge("regent_delegated_lsps", "LSPs that are delegated to this replica.", l.Delegated)

	s.gauge("regent_topology_nodes", "Nodes in the topology.", l.Nodes)
	s.gauge("regent_topology_links", "Links in the topology, each in one direction.", l.Links)
	s.gauge("regent_drains", "Drains of links and nodes.", l.Drains)
	s.gauges("regent_intents", "Intents.", "state", byEnum(l.Intents))
	s.gauge("regent_pending_deletes", "LSPs that are to be removed, until their routers confirm.", int(status.GetPendingDeletes()))
	s.gauge("regent_reconcile_queue_length", "Intents and LSPs that are waiting to be looked at.", l.Queued)
	s.gauge("regent_reconcile_urgent_queue_length", "Those of them that a change or a repair is waiting for.", l.Urgent)
	violating := map[string]int{}
	for kind, label := range violations {
		violating[label] = l.Violations[kind]
	}
	s.gauges("regent_paths_in_violation", "Intents and delegated LSPs with a path that is broken or outside its constraints.", "kind", violating)
	for id, status := range l.BGPPeers {
		s.bgpPeer(id, status)
	}
}

// A sink takes a scrape's series, and gives them its labels.
type sink struct {
	out    chan<- prometheus.Metric
	labels prometheus.Labels
}

func (s sink) counter(name, help string, value int64) {
	s.out <- prometheus.MustNewConstMetric(prometheus.NewDesc(name, help, nil, s.labels), prometheus.CounterValue, float64(value))
}

func (s sink) gauge(name, help string, value int) {
	s.out <- prometheus.MustNewConstMetric(prometheus.NewDesc(name, help, nil, s.labels), prometheus.GaugeValue, float64(value))
}

func (s sink) gauges(name, help, label string, values map[string]int) {
	desc := prometheus.NewDesc(name, help, []string{label}, s.labels)
	for labelValue, value := range values {
		s.out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, float64(value), labelValue)
	}
}

func is(b bool) int {
	if b {
		return 1
	}
	return 0
}

type enum interface {
	~int32
	protoreflect.Enum
}

// labelsOf returns a label for each value of one of the API's enums: "no_path" for STATE_NO_PATH.
func labelsOf[E enum]() map[E]string {
	values, labels := E(0).Descriptor().Values(), map[E]string{}
	prefix := strings.TrimSuffix(string(values.Get(0).Name()), "UNSPECIFIED")
	for i := 1; i < values.Len(); i++ {
		labels[E(values.Get(i).Number())] = strings.ToLower(strings.TrimPrefix(string(values.Get(i).Name()), prefix))
	}
	return labels
}

func byEnum[E enum](counts map[E]int) map[string]int {
	values := map[string]int{}
	for value, label := range labelsOf[E]() {
		values[label] = counts[value]
	}
	return values
}
