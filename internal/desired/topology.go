package desired

import (
	"fmt"
	"iter"
	"slices"
	"strings"
	"sync"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/ted"
	"github.com/regent-pce/regent/pkg/store"
)

// TopologyName is the resource name of the topology.
const TopologyName = "topology"

// ErrNoTopology is the error for anything that needs a topology before there is one.
var ErrNoTopology = fmt.Errorf("topology %w: import one first", ErrNotFound)

// NoTopology returns the error for a state that has no topology.
func (s *State) NoTopology() error {
	if s.Learns() {
		return fmt.Errorf("topology %w: BGP-LS has not brought all of it yet", ErrNotFound)
	}
	return ErrNoTopology
}

// Topology is the learned or imported topology, with the overrides of its links and the drains laid over it.
type Topology struct {
	Resource *regentv1.Topology
	Graph    *ted.Snapshot // its IDs are positions in Resource
	digest   digest        // of all its layers, combined by exclusive or

	underlying *Topology         // the same without overrides
	refused    map[string]string // why fields of overrides were left out, by LinkKey
	// The orders for listing are made when first needed, and outlast changes to links.
	nodeOrder, linkOrder func() []keyed
}

// LinkKey names a link uniquely, since node names have no colon.
func LinkKey(id *regentv1.LinkId) string {
	return fmt.Sprintf("%s:%s:%d", id.GetFromNode(), id.GetToNode(), id.GetIndex())
}

// Link returns the link with this ID.
func (t *Topology) Link(id *regentv1.LinkId) (*regentv1.Link, error) {
	i, err := t.position(id)
	if err != nil {
		return nil, err
	}
	return t.Resource.GetLinks()[i], nil
}

func (t *Topology) position(id *regentv1.LinkId) (ted.LinkID, error) {
	return t.Graph.FindLink(id.GetFromNode(), id.GetToNode(), id.GetIndex())
}

// Nodes yields, in order, the nodes whose name is at least from.
func (t *Topology) Nodes(from string) iter.Seq2[string, *regentv1.Node] {
	return inOrder(t.Resource.GetNodes(), t.nodeOrder(), from)
}

// Links yields, in order, the links whose LinkKey is at least from.
func (t *Topology) Links(from string) iter.Seq2[string, *regentv1.Link] {
	return inOrder(t.Resource.GetLinks(), t.linkOrder(), from)
}

type keyed struct {
	key      string
	position int
}

func orderBy[T any](items []T, key func(T) string) func() []keyed {
	return sync.OnceValue(func() []keyed {
		order := make([]keyed, len(items))
		for i, item := range items {
			order[i] = keyed{key(item), i}
		}
		slices.SortFunc(order, func(a, b keyed) int { return strings.Compare(a.key, b.key) })
		return order
	})
}

func inOrder[T any](items []T, order []keyed, from string) iter.Seq2[string, T] {
	start, _ := slices.BinarySearchFunc(order, from, func(k keyed, from string) int { return strings.Compare(k.key, from) })
	return func(yield func(string, T) bool) {
		for _, k := range order[start:] {
			if !yield(k.key, items[k.position]) {
				return
			}
		}
	}
}

// Summary returns the resource without nodes and links. The caller may set its fields.
func (t *Topology) Summary() *regentv1.Topology {
	r := t.Resource
	return &regentv1.Topology{
		Name: r.GetName(), DisplayName: r.GetDisplayName(), Affinities: r.GetAffinities(), FlexAlgos: r.GetFlexAlgos(),
		Etag: r.GetEtag(), UpdateTime: r.GetUpdateTime(), NodeCount: r.GetNodeCount(), LinkCount: r.GetLinkCount(), Learned: r.GetLearned(),
		Layers: r.GetLayers(), Domains: r.GetDomains(),
	}
}

// Whole returns the resource. The caller may set its fields, but not change what they hold.
func (t *Topology) Whole() *regentv1.Topology {
	r := t.Summary()
	r.Nodes, r.Links = t.Resource.GetNodes(), t.Resource.GetLinks()
	return r
}

func (t *Topology) etag() string {
	if t == nil {
		return ""
	}
	return t.Resource.GetEtag()
}

// PutTopology creates or replaces the imported topology. That ends the overrides,
// unless they lie over a learned one.
func (tx *Tx) PutTopology(given *regentv1.Topology) (Outcome, error) {
	if tx.state.Learns() {
		return tx.RefreshTopology(given)
	}
	return tx.putTopology(given, tx.state.topology, kindLink)
}

// RefreshTopology is PutTopology that always keeps the overrides.
func (tx *Tx) RefreshTopology(given *regentv1.Topology) (Outcome, error) {
	return tx.putTopology(given, tx.state.imported, "")
}

func (tx *Tx) putTopology(given *regentv1.Topology, old *Topology, clearKind string) (Outcome, error) {
	if given = unmarked(given); old != nil && old.holds(given) {
		return Unchanged, nil
	}
	if err := checkEtag("the topology", given.GetEtag(), tx.state.LatestTopology().etag()); err != nil {
		return Unchanged, err
	}
	if _, err := ted.Build(given); err != nil {
		return Unchanged, err
	}
	value, err := proto.Marshal(&regentv1.Topology{
		Name: TopologyName, DisplayName: given.GetDisplayName(), Affinities: given.GetAffinities(),
		Nodes: given.GetNodes(), Links: given.GetLinks(), FlexAlgos: given.GetFlexAlgos(), UpdateTime: timestamppb.New(tx.now),
		Layers: given.GetLayers(), Domains: given.GetDomains(),
	})
	if err != nil {
		return Unchanged, err
	}
	outcome := Updated
	if old == nil {
		outcome = Created
	}
	return outcome, tx.write(write{Record: store.Record{Key: topologyKey, Value: value}, clearKind: clearKind})
}

// holds reports whether given describes the same network. Links may be in any
// order, since a file lists each beside its reverse.
func (t *Topology) holds(given *regentv1.Topology) bool {
	r := unmarked(t.Resource)
	if r.GetDisplayName() != given.GetDisplayName() || !sameButForLinks(r, given) || len(r.GetLinks()) != len(given.GetLinks()) {
		return false
	}
	seen := make([]bool, len(r.GetLinks()))
	for _, link := range given.GetLinks() {
		own, err := t.position(link.GetId())
		if err != nil || seen[own] || !proto.Equal(r.GetLinks()[own], link) {
			return false
		}
		seen[own] = true
	}
	return true
}

func equalMessages[M proto.Message](a, b []M) bool {
	return slices.EqualFunc(a, b, func(x, y M) bool { return proto.Equal(x, y) })
}

// DeleteTopology deletes the imported topology, and the overrides unless they lie over a learned one.
func (tx *Tx) DeleteTopology(etag string) error {
	s, deletion := tx.state, write{Record: store.Record{Key: topologyKey, Deleted: true}}
	switch {
	case s.imported == nil && s.Learns():
		return fmt.Errorf("imported topology %w; a learned one goes with its BGP peers", ErrNotFound)
	case s.imported == nil:
		return ErrNoTopology
	case !s.Learns():
		deletion.clearKind = kindLink
	}
	if err := checkEtag("the topology", etag, s.LatestTopology().etag()); err != nil {
		return err
	}
	return tx.write(deletion)
}
