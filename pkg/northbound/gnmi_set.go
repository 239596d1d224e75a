package northbound

import (
	"errors"
	"iter"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/protobuf/proto"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/invalid"
	"github.com/regent-pce/regent/internal/text"
	"github.com/regent-pce/regent/internal/yangmodel"
	"github.com/regent-pce/regent/internal/yangtree"
)

// A gnmiTransaction turns a Set into deletes and a batch.
type gnmiTransaction struct {
	*api
	tx *desired.Tx
}

func (t gnmiTransaction) Entries(table *yangtree.Schema, keys []string) iter.Seq[*yangtree.Node] {
	state, wanted := t.tx.State(), joinKeys(keys)
	switch table {
	case yangmodel.Intents:
		return trees(table, state.Intents(wanted), wanted, func(i *desired.Intent) (string, proto.Message) { return i.ID, i.Resource })
	case yangmodel.Policies:
		return trees(table, state.Policies(wanted), wanted, func(p *desired.Policy) (string, proto.Message) { return p.ID, p.Resource })
	case yangmodel.Peers:
		return trees(table, slices.Values(state.Peers()), wanted, func(p *desired.Peer) (string, proto.Message) { return p.ID, p.Resource })
	case yangmodel.BGPPeers:
		return trees(table, state.BGPPeers(wanted), wanted, func(p *desired.BGPPeer) (string, proto.Message) { return p.ID, p.Resource })
	case yangmodel.Drains:
		return trees(table, state.Drains(wanted), wanted, func(d *desired.Drain) (string, proto.Message) { return d.ID, d.Resource })
	case yangmodel.Overrides:
		return func(yield func(*yangtree.Node) bool) {
			for _, override := range source[*regentv1.LinkOverride](state.LinkOverrides).only(wanted) {
				if !yield(yangmodel.OverrideTree(override)) {
					return
				}
			}
		}
	}
	panic("northbound: cannot write " + table.String())
}

// trees yields the resource with an ID, or all if that is "", from items in the order of their IDs.
func trees[T any](table *yangtree.Schema, items iter.Seq[T], wanted string, open func(T) (string, proto.Message)) iter.Seq[*yangtree.Node] {
	return func(yield func(*yangtree.Node) bool) {
		for item := range items {
			id, resource := open(item)
			if wanted != "" && id > wanted || (wanted == "" || id == wanted) && !yield(table.Tree(resource)) {
				return
			}
		}
	}
}

func (t gnmiTransaction) Apply(puts, deletes []*yangtree.Node) error {
	isOverride := func(entry *yangtree.Node) bool { return entry.Schema == yangmodel.Overrides }
	overrides := slices.DeleteFunc(slices.Clone(puts), func(entry *yangtree.Node) bool { return !isOverride(entry) })
	puts = slices.DeleteFunc(puts, isOverride)

	// A policy may lose its last member later in this Set, and another may take its association.
	var dropped []*desired.Policy
	for _, entry := range deletes {
		if entry.Schema == yangmodel.Policies {
			dropped = append(dropped, t.tx.State().Policy(entry.Keys()[0]))
		}
		if err := t.delete(entry); err != nil {
			return err
		}
	}
	if err := t.override(overrides); err != nil {
		return byEntry(overrides, err)
	}
	if err := t.put(puts); err != nil {
		return byEntry(puts, err)
	}
	for _, policy := range dropped {
		if err := t.tx.CheckUnused(policy, t.pce); err != nil {
			return err
		}
	}
	return t.tx.CheckAtomic()
}

func resourceOf(message proto.Message) *regentv1.Resource {
	switch m := message.(type) {
	case *regentv1.Intent:
		return &regentv1.Resource{Kind: &regentv1.Resource_Intent{Intent: m}}
	case *regentv1.Policy:
		return &regentv1.Resource{Kind: &regentv1.Resource_Policy{Policy: m}}
	case *regentv1.Drain:
		return &regentv1.Resource{Kind: &regentv1.Resource_Drain{Drain: m}}
	case *regentv1.BgpPeer:
		return &regentv1.Resource{Kind: &regentv1.Resource_BgpPeer{BgpPeer: m}}
	}
	return &regentv1.Resource{Kind: &regentv1.Resource_Peer{Peer: message.(*regentv1.Peer)}}
}

// put is BatchApply.
func (t gnmiTransaction) put(entries []*yangtree.Node) error {
	var faults invalid.Fields
	batch := make([]*regentv1.Resource, len(entries))
	for i, entry := range entries {
		batch[i] = resourceOf(entry.Message())
		faults.Merge(invalid.Index("resources", i), validate(batch[i]))
	}
	if len(faults) > 0 {
		return faults
	}
	_, err := t.apply(t.tx, batch)
	return err
}

func (t gnmiTransaction) override(entries []*yangtree.Node) error {
	var faults invalid.Fields
	overrides := make([]*regentv1.LinkOverride, len(entries))
	for i, entry := range entries {
		overrides[i] = yangmodel.Override(entry)
		faults.Merge(invalid.Index("links", i), validate(overrides[i].GetLink()))
	}
	if len(faults) > 0 {
		return faults
	}
	return t.tx.ReplaceOverrides(overrides)
}

func (t gnmiTransaction) delete(entry *yangtree.Node) error {
	id := entry.Keys()[0]
	switch entry.Schema {
	case yangmodel.Intents:
		return t.tx.DeleteIntent(id, "")
	case yangmodel.Policies:
		return t.tx.DropPolicy(t.tx.State().Policy(id))
	case yangmodel.Drains:
		return t.tx.DeleteDrain(id, "")
	case yangmodel.BGPPeers:
		return t.tx.DeleteBGPPeer(id, "")
	case yangmodel.Overrides:
		return t.tx.ClearOverrides([]*regentv1.LinkId{yangmodel.Override(entry).GetLink().GetId()}, nil)
	}
	return t.tx.DeletePeer(id, "")
}

var placeInBatch = regexp.MustCompile(`^(?:resources\[(\d+)\]\.\w+|links\[(\d+)\])\.?`)

// byEntry has faults start with their entry's path, since the client never saw the batch.
func byEntry(entries []*yangtree.Node, err error) error {
	faults, _ := errors.AsType[invalid.Fields](err) // changed in place, so that err keeps its kind
	for i, fault := range faults {
		if match := placeInBatch.FindStringSubmatch(fault.Path); match != nil {
			position, _ := strconv.Atoi(match[1] + match[2])
			faults[i].Path = strings.TrimSpace(text.Printable(entries[position].Path().String()) + " " + fault.Path[len(match[0]):])
		}
	}
	return err
}
