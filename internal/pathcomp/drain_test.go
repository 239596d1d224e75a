package pathcomp

import (
	"fmt"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/regent-pce/regent/internal/ted"
)

// Exclusions are checked against brute force, so they can stand for it here.
func TestDrainsExcludeAllButAPathsOwnEnds(t *testing.T) {
	moved := 0
	for seed := range 300 {
		d := newDice(seed)
		topology := d.awkward(7)
		drained := proto.CloneOf(topology)
		node, link := ted.NodeID(d.IntN(len(topology.GetNodes()))), ted.LinkID(d.IntN(len(topology.GetLinks())))
		drained.Nodes[node].Drain, drained.Links[link].Drain = "drains/node", "drains/link"
		plain, e := engineFor(t, topology), engineFor(t, drained)

		r := d.ends(plain)
		r.Setup, r.Objectives = pick(d, SRMPLS, SRv6, RSVPTE), []Metric{pick(d, IGP, Delay)}
		excluding, despite := r, r
		excluding.Exclusions, despite.DespiteDrains = []Exclusion{{Links: []ted.LinkID{link}}}, true
		if node != r.From && node != r.To {
			excluding.Exclusions[0].Nodes = []ted.NodeID{node}
		} else if node == r.To { // a list may overshoot its endpoint and turn back, which is transit too
			for _, arc := range plain.Topology().Out(node) {
				excluding.Exclusions[0].Links = append(excluding.Exclusions[0].Links, arc.Link)
			}
		}
		cost := func(e *Engine, r Request) (Path, string) {
			p, err := e.Compute(r)
			value, _ := p.Values.Get(r.Objectives[0])
			return p, fmt.Sprint(value, err == nil)
		}
		off, got := cost(e, r)
		if _, want := cost(plain, excluding); got != want || len(e.DrainedOn(off)) > 0 {
			t.Errorf("seed %d: the path costs %s and uses %v; with exclusions it costs %s", seed, got, e.DrainedOn(off), want)
		}
		anyway, ignoring := cost(e, despite)
		if _, want := cost(plain, r); ignoring != want {
			t.Errorf("seed %d: despite the drains the path costs %s, and without them %s", seed, ignoring, want)
		}
		if got != ignoring {
			if moved++; len(e.DrainedOn(anyway)) == 0 {
				t.Errorf("seed %d: the better path seems to use nothing drained", seed)
			}
		}
	}
	if moved < 10 {
		t.Errorf("the drains mattered in only %d cases", moved)
	}
}
