package desired

import (
	"slices"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/ted"
)

func TestATopologyThatDiffersInALinkKeepsItsIDs(t *testing.T) {
	link := func(from, to string) *regentv1.Link {
		return &regentv1.Link{Id: &regentv1.LinkId{FromNode: from, ToNode: to}, Igp: new(uint32(10))}
	}
	first := &regentv1.Topology{Nodes: []*regentv1.Node{{Name: "a"}, {Name: "b"}}, Links: []*regentv1.Link{link("a", "b"), link("b", "a")}}
	for name, c := range map[string]struct {
		change  func(*regentv1.Topology)
		changed []ted.LinkID // nil if it is built anew
	}{
		"a metric":    {func(t *regentv1.Topology) { t.Links[1].Igp = new(uint32(20)) }, []ted.LinkID{1}},
		"a router ID": {func(t *regentv1.Topology) { t.Nodes[0].RouterId = "192.0.2.1" }, nil},
		"a link less": {func(t *regentv1.Topology) { t.Links = t.GetLinks()[:1] }, nil},
		"the order":   {func(t *regentv1.Topology) { t.Links[0].Igp = new(uint32(20)); slices.Reverse(t.GetLinks()) }, nil},
	} {
		tx, second := NewState().Begin(time.Now()), proto.CloneOf(first)
		c.change(second)
		var graphs []*ted.Snapshot
		for _, topology := range []*regentv1.Topology{first, second} {
			if _, err := tx.PutTopology(topology); err != nil {
				t.Fatal(err)
			}
			graphs = append(graphs, tx.State().Topology().Graph)
		}
		if changed, related := graphs[1].ChangedSince(graphs[0]); related != (c.changed != nil) || !slices.Equal(changed, c.changed) {
			t.Errorf("%s: related = %v with %v changed, want %v", name, related, changed, c.changed)
		}
	}
}
