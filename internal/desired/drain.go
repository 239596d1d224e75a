package desired

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"regexp"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/invalid"
	"github.com/regent-pce/regent/internal/ted"
	"github.com/regent-pce/regent/pkg/store"
)

// DrainPrefix starts the resource name of a drain; its ID follows.
const DrainPrefix = "drains/"

// The rates of a drain, in moves a second.
const (
	DefaultDrainRate = 20
	minDrainRate     = 0.001
	maxDrainRate     = 100_000
)

// A Drain is a stored drain.
type Drain struct {
	ID       string
	Resource *regentv1.Drain
}

// Rate returns the most LSPs to move in a second. A link that is drained without a Drain has that of nil.
func (d *Drain) Rate() float64 {
	if d == nil {
		return DefaultDrainRate
	}
	return cmp.Or(d.Resource.GetSpec().GetMovesPerSecond(), DefaultDrainRate)
}

// directions returns the links that a drain names.
func directions(spec *regentv1.DrainSpec) []*regentv1.LinkId {
	link := spec.GetLink()
	switch {
	case link == nil:
		return nil
	case spec.GetOneWay():
		return []*regentv1.LinkId{link}
	}
	return []*regentv1.LinkId{link, {FromNode: link.GetToNode(), ToNode: link.GetFromNode(), Index: link.GetIndex()}}
}

// Locate returns the links or the node that a drain has in a topology, or why it has none.
func (d *Drain) Locate(graph *ted.Snapshot) (links []ted.LinkID, nodes []ted.NodeID, err error) {
	spec := d.Resource.GetSpec()
	if spec.GetLink() == nil {
		node, err := graph.Find(spec.GetNode())
		if err == nil && graph.Node(node).Name != spec.GetNode() {
			err = fmt.Errorf("%s is an address; give the node's name, %q", spec.GetNode(), graph.Node(node).Name)
		}
		if err != nil {
			return nil, nil, invalid.Under("spec.node", err)
		}
		return nil, []ted.NodeID{node}, nil
	}
	for _, id := range directions(spec) {
		if link, absence := graph.FindLink(id.GetFromNode(), id.GetToNode(), id.GetIndex()); absence == nil {
			links = append(links, link)
		} else if err == nil {
			err = absence
		}
	}
	if len(links) == 0 {
		return nil, nil, invalid.Under("spec.link", err)
	}
	return links, nil, nil
}

var plainName = regexp.MustCompile(`[^A-Za-z0-9_-]+`)

// DrainID makes an ID such as "link.a.b" or "node.c", which is the same for the same link or node.
func DrainID(spec *regentv1.DrainSpec) string {
	parts := []string{"node", spec.GetNode()}
	if link := spec.GetLink(); link != nil {
		if parts = []string{"link", link.GetFromNode(), link.GetToNode()}; !spec.GetOneWay() {
			slices.Sort(parts[1:])
		}
		if link.GetIndex() != 0 {
			parts = append(parts, fmt.Sprint(link.GetIndex()))
		}
		if spec.GetOneWay() {
			parts = append(parts, "one-way")
		}
	}
	exact, altered := strings.Join(parts, ":"), false
	for i, part := range parts {
		parts[i] = plainName.ReplaceAllString(part, "-")
		altered = altered || parts[i] != part
	}
	id := strings.Join(parts, ".")
	if altered || len(id) > MaxIDLength {
		suffix := "." + digestOf([]byte(exact)).etag()[:8]
		id = id[:min(len(id), MaxIDLength-len(suffix))] + suffix
	}
	return id
}

// Drain returns the drain with this ID, or nil.
func (s *State) Drain(id string) *Drain {
	drain, _ := s.drains.get(&Drain{ID: id})
	return drain
}

// DrainCount returns the number of drains.
func (s *State) DrainCount() int { return s.drains.len() }

// Drains yields, in order, the drains whose ID is at least from.
func (s *State) Drains(from string) iter.Seq[*Drain] {
	return s.drains.from(&Drain{ID: from}, func(*Drain) bool { return true })
}

// PutDrain creates or replaces a drain from the spec, labels and etag of given. Its link or node
// need not be in the topology. Once all puts are made, the caller must call [Tx.CheckDrain] for each.
func (tx *Tx) PutDrain(id string, given *regentv1.Drain) (Outcome, error) {
	if err := checkID(id); err != nil {
		return Unchanged, err
	}
	now := timestamppb.New(tx.now)
	stored := &regentv1.Drain{Name: DrainPrefix + id, Spec: given.GetSpec(), Labels: given.GetLabels(), CreateTime: now, UpdateTime: now}
	outcome, etag := Created, ""
	if old := tx.state.Drain(id); old != nil {
		if proto.Equal(old.Resource.GetSpec(), given.GetSpec()) && maps.Equal(old.Resource.GetLabels(), given.GetLabels()) {
			return Unchanged, nil
		}
		outcome, etag, stored.CreateTime = Updated, old.Resource.GetEtag(), old.Resource.GetCreateTime()
	}
	if err := checkEtag(fmt.Sprintf("drain %q", id), given.GetEtag(), etag); err != nil {
		return Unchanged, err
	}
	if err := CheckDrainSpec(given.GetSpec()); err != nil {
		return Unchanged, invalid.Under("spec", err)
	}
	return outcome, tx.putMessage(store.Key{Kind: kindDrain, Name: id}, stored)
}

// CheckDrainSpec says what is wrong with a spec in any topology.
func CheckDrainSpec(spec *regentv1.DrainSpec) error {
	var faults invalid.Fields
	switch link := spec.GetLink(); {
	case link == nil && spec.GetNode() == "":
		faults.Add("", "a link or a node is required")
	case link != nil && spec.GetNode() != "":
		faults.Add("node", "a drain has a link or a node, but not both")
	case link == nil && spec.GetOneWay():
		faults.Add("one_way", "only a link has a direction")
	case link != nil && (link.GetFromNode() == "" || link.GetToNode() == "" || link.GetFromNode() == link.GetToNode()):
		faults.Add("link", "a link joins two different nodes")
	}
	if rate := spec.GetMovesPerSecond(); rate != 0 && !(rate >= minDrainRate && rate <= maxDrainRate) { // NaN fails both
		faults.Add("moves_per_second", "must be from %v to %v, not %v", minDrainRate, maxDrainRate, rate)
	}
	return faults.Err()
}

// CheckDrain refuses a drain of what another has, so that ending one drain frees its link or node.
func (tx *Tx) CheckDrain(id string) error {
	spec := tx.state.Drain(id).Resource.GetSpec()
	own := directions(spec)
	shared := func(link *regentv1.LinkId) bool {
		return slices.ContainsFunc(own, func(l *regentv1.LinkId) bool { return proto.Equal(l, link) })
	}
	for other := range tx.state.Drains("") {
		switch theirs := other.Resource.GetSpec(); {
		case other.ID == id:
		case spec.GetNode() != "" && spec.GetNode() == theirs.GetNode():
			return duplicate("spec.node", "drain %q already has this node", other.ID)
		case slices.ContainsFunc(directions(theirs), shared):
			return duplicate("spec.link", "drain %q already has this link", other.ID)
		}
	}
	return nil
}

// DeleteDrain ends a drain.
func (tx *Tx) DeleteDrain(id, etag string) error {
	what, drain := fmt.Sprintf("drain %q", id), tx.state.Drain(id)
	if drain == nil {
		return fmt.Errorf("%s %w", what, ErrNotFound)
	}
	if err := checkEtag(what, etag, drain.Resource.GetEtag()); err != nil {
		return err
	}
	return tx.delete(store.Key{Kind: kindDrain, Name: id})
}

func (s *State) loadDrain(record store.Record, changes *Changes) error {
	drain := &Drain{ID: record.Key.Name, Resource: new(regentv1.Drain)}
	changes.Drains = append(changes.Drains, drain.ID)
	if record.Deleted {
		s.drains.delete(drain)
		return nil
	}
	if err := proto.Unmarshal(record.Value, drain.Resource); err != nil {
		return err
	}
	drain.Resource.Etag = digestOf(record.Value).etag()
	s.drains.put(drain)
	return nil
}
