//go:build !race

// Package allocations counts what the hot paths allocate, which unlike their time is the same on
// any machine. The race detector would add its own, so these tests are built without it.
package allocations

import (
	"cmp"
	"fmt"
	"net/netip"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/booking"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/dialect"
	"github.com/regent-pce/regent/internal/history"
	"github.com/regent-pce/regent/internal/lspdb"
	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/reconcile"
	"github.com/regent-pce/regent/pkg/pcep"
)

const runs = 1000

var headend, endpoint = address(0), address(3)

func address(node byte) netip.Addr { return netip.AddrFrom4([4]byte{192, 0, 2, 1 + node}) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func atMost(t *testing.T, limit float64, do func()) {
	t.Helper()
	if got := testing.AllocsPerRun(runs, do); got > limit {
		t.Errorf("it takes %v allocations, and the limit is %v", got, limit)
	}
}

// A network is a ring of eight nodes. The first is a router that has ended its sync.
type network struct {
	*reconcile.World
	tx     *desired.Tx
	router *reconcile.Router
	lsps   *lspdb.Table
}

func newNetwork(t *testing.T) network {
	const size = 8
	topology := new(regentv1.Topology)
	for i := range byte(size) {
		topology.Nodes = append(topology.Nodes, &regentv1.Node{
			Name: fmt.Sprint("n", i), RouterId: address(i).String(),
			Srgb: []*regentv1.LabelRange{{First: 16000, Last: 16999}}, PrefixSids: map[uint32]uint32{0: uint32(i)},
		})
		for _, to := range []byte{(i + 1) % size, (i + size - 1) % size} {
			topology.Links = append(topology.Links, &regentv1.Link{
				Id: &regentv1.LinkId{FromNode: fmt.Sprint("n", i), ToNode: fmt.Sprint("n", to)}, Igp: new(uint32(10)), Delay: durationpb.New(time.Millisecond),
			})
		}
	}
	n := network{tx: desired.NewState().Begin(time.Now()), lsps: lspdb.NewTable(0)}
	_, err := n.tx.PutTopology(topology)
	check(t, err)
	n.lsps.EndSync(time.Now())
	open := &pcep.Open{
		Stateful: &pcep.StatefulCapability{Update: true, Initiate: true, Color: true}, AssociationTypes: []pcep.AssociationType{pcep.AssociationPolicy},
		SetupTypes: &pcep.SetupTypeCapability{Types: []pcep.SetupType{pcep.SetupSR}, SR: &pcep.SRCapability{MSD: 10}},
	}
	n.router = &reconcile.Router{ID: headend, Node: "n0", Profile: dialect.Of(open, nil), Sessions: []*reconcile.Session{{ID: 1, LSPs: n.lsps}}}
	n.World = &reconcile.World{
		Now: time.Now(), Tuning: reconcile.DefaultTuning(), Role: reconcile.Leading, State: n.tx.State(), Version: 1,
		Engine: pathcomp.New(n.tx.State().Topology().Graph), Ledger: new(booking.Ledger), Groups: new(reconcile.Groups),
		Router: func(netip.Addr) *reconcile.Router { return n.router },
	}
	return n
}

func report(id uint32, name string, labels ...uint32) *pcep.Report {
	return &pcep.Report{
		SRP: &pcep.SRP{SetupType: pcep.SetupSR}, ERO: pcep.LabelRoute(labels...),
		LSP: pcep.LSP{ID: id, Name: name, Delegate: true, Operational: pcep.StateUp, Identifiers: &pcep.LSPIdentifiers{Sender: headend, Endpoint: endpoint}},
	}
}

// They are the LSP, its name and its route.
func TestKeepingAReport(t *testing.T) {
	var wire [][]byte
	for id := range uint32(runs + 1) {
		message, err := pcep.Append(nil, &pcep.PCRpt{Reports: []pcep.Report{*report(1+id, fmt.Sprint("lsp-", id), 16001, 16003)}})
		check(t, err)
		wire = append(wire, message)
	}
	var decoder pcep.Decoder
	table := lspdb.NewTable(0)
	atMost(t, 3, func() {
		message, err := decoder.Decode(wire[table.Len()])
		check(t, err)
		table.Report(&message.(*pcep.PCRpt).Reports[0], nil, time.Time{})
	})
	if table.Len() != len(wire) {
		t.Errorf("%d of %d reports were kept", table.Len(), len(wire))
	}
}

func TestCheckingADelegatedLSPInANewTopology(t *testing.T) {
	n := newNetwork(t)
	n.lsps.Report(report(1, "own", 16001, 16003), nil, n.Now)
	var gist reconcile.Gist
	var mark history.Mark
	memory := new(reconcile.Memory)
	atMost(t, 19, func() {
		n.Version++
		*memory = gist.Memory()
		plan, reason, _ := reconcile.Delegated(n.World, headend, "own", memory)
		events, whole := mark.Delegated(n.World, history.LSP{Router: headend, Name: "own"}), false
		if gist, whole = memory.Gist(); !whole || reason != "" || len(plan.Sends)+len(events) > 0 {
			t.Fatalf("it is not at rest: %q, %+v, %+v", reason, plan, memory)
		}
	})
}

func TestCheckingAnInstalledIntent(t *testing.T) {
	n := newNetwork(t)
	bounds := &regentv1.PathMetrics{Delay: durationpb.New(4 * time.Millisecond)}
	_, err := n.tx.PutIntent("gold", &regentv1.Intent{Spec: &regentv1.PathSpec{Headend: "n0", Endpoint: "n3", Color: 1, Bounds: bounds}})
	memory := new(reconcile.Memory)
	plan, _ := reconcile.Intent(n.World, "gold", memory)
	check(t, cmp.Or(err, plan.Edits[0].Apply(n.tx)))
	created := report(1, "gold", 16003)
	created.LSP.Create = true
	n.lsps.Report(created, nil, n.Now)
	atMost(t, 16, func() {
		if _, status := reconcile.Intent(n.World, "gold", memory); status.State != regentv1.IntentStatus_STATE_INSTALLED {
			t.Fatalf("got %+v", status.Progress)
		}
	})
}

func TestAnsweringAPathRequest(t *testing.T) {
	n := newNetwork(t)
	query := reconcile.Query{Peer: headend, Session: 1, PCReq: &pcep.PCReq{Requests: []pcep.Request{{
		RP: pcep.RP{ID: 1, SetupType: pcep.SetupSR}, EndPoints: pcep.EndPoints{Source: headend, Destination: endpoint},
		Attributes: pcep.Attributes{Metrics: []pcep.Metric{{Type: pcep.MetricDelay, Bound: true, Value: 4000}}},
	}}}}
	atMost(t, 31, func() {
		answer := reconcile.Request(n.World, n.router, query)
		if len(answer.Messages[0].(*pcep.PCRep).Responses[0].Paths) != 1 {
			t.Fatalf("got %+v", answer)
		}
	})
}
