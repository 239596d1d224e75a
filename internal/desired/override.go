package desired

import (
	"errors"
	"iter"
	"slices"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/types/known/durationpb"
	"google.golang.org/protobuf/types/known/timestamppb"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/invalid"
	"github.com/regent-pce/regent/internal/ted"
	"github.com/regent-pce/regent/internal/text"
	"github.com/regent-pce/regent/pkg/store"
)

// An override is what the operator set on a link. Each is a record of its own, so
// that changing a link is a small write.
type override struct {
	key    string // the LinkKey
	stored *regentv1.LinkOverride
	digest digest
}

// LinkFields are the names of the fields of a link that can be overridden.
var LinkFields = func() (names []string) {
	fields := new(regentv1.Link).ProtoReflect().Descriptor().Fields()
	for i := range fields.Len() {
		if name := string(fields.Get(i).Name()); !slices.Contains([]string{"id", "delay_anomalous", "loss_anomalous", "drain"}, name) {
			names = append(names, name)
		}
	}
	return names
}()

// copyFields gives to the named fields of from, as far as it has fields of those names.
func copyFields(to, from proto.Message, names []string) {
	target, source := to.ProtoReflect(), from.ProtoReflect()
	for _, name := range names {
		field, given := target.Descriptor().Fields().ByName(protoreflect.Name(name)), source.Descriptor().Fields().ByName(protoreflect.Name(name))
		switch {
		case field == nil:
		case source.Has(given):
			target.Set(field, source.Get(given))
		default:
			target.Clear(field)
		}
	}
}

// overlay returns a link with an override over it.
func overlay(underlying *regentv1.Link, o *regentv1.LinkOverride, learned bool) *regentv1.Link {
	fields := o.GetFields()
	if len(fields) == 0 {
		return underlying
	}
	// A minimum that the operator did not choose gives way to a delay that they did.
	delay := o.GetLink().GetDelay()
	yields := func(minimum *durationpb.Duration) bool {
		return delay != nil && !slices.Contains(fields, "min_delay") && minimum.AsDuration() > delay.AsDuration()
	}
	link := proto.CloneOf(underlying)
	if copyFields(link, o.GetLink(), fields); yields(link.GetMinDelay()) {
		link.MinDelay = delay
	}
	// What routers announce for SR Policy would hide the override. Flexible Algorithms
	// are left alone, since routers compute those from what they announce.
	for _, a := range link.GetApplicationAttributes() {
		if learned && !slices.Contains(fields, "application_attributes") && !slices.Contains(a.GetApplications(), regentv1.Application_APPLICATION_FLEX_ALGO) {
			if copyFields(a, o.GetLink(), fields); yields(a.GetMinDelay()) {
				a.MinDelay = delay
			}
		}
	}
	return link
}

// overlayWhatFits is overlay without the fields that the graph refuses: a drained link must
// stay drained when its minimum delay no longer fits. The error says what was left out.
func overlayWhatFits(graph *ted.Snapshot, underlying *regentv1.Link, o *regentv1.LinkOverride, learned bool) (*regentv1.Link, *ted.Snapshot, error) {
	link := overlay(underlying, o, learned)
	if next, err := graph.WithLinks([]*regentv1.Link{link}); err == nil {
		return link, next, nil
	}
	link = underlying
	var kept []string
	var refusals invalid.Fields
	for _, name := range o.GetFields() {
		more := overlay(underlying, &regentv1.LinkOverride{Link: o.GetLink(), Fields: append(kept, name)}, learned)
		next, err := graph.WithLinks([]*regentv1.Link{more})
		if faults, refused := errors.AsType[invalid.Fields](err); refused {
			refusals.Add(name, "%s", faults[0].Cause)
		} else {
			link, graph, kept = more, next, append(kept, name)
		}
	}
	return link, graph, refusals.Err()
}

// LinkOverrides yields, in order, the overrides whose LinkKey is at least from.
func (s *State) LinkOverrides(from string) iter.Seq2[string, *regentv1.LinkOverride] {
	return func(yield func(string, *regentv1.LinkOverride) bool) {
		for o := range s.overrides.from(&override{key: from}, func(*override) bool { return true }) {
			shown := proto.CloneOf(o.stored)
			shown.InactiveReason = "the link is not in the topology"
			if t := s.topology; t != nil {
				if link, err := t.underlying.Link(shown.GetLink().GetId()); err == nil {
					shown.UnderlyingLink, shown.InactiveReason = link, t.refused[o.key]
				}
			}
			if !yield(o.key, shown) {
				return
			}
		}
	}
}

func (s *State) overrideOf(id *regentv1.LinkId) *regentv1.LinkOverride {
	if o, ok := s.overrides.get(&override{key: LinkKey(id)}); ok {
		return o.stored
	}
	return nil
}

// MaxLinkChanges is how many links of any topology can be overridden together.
const MaxLinkChanges = maxWrites

// A LinkChange is a link as it should be, and the fields of it that the operator set.
type LinkChange struct {
	Link   *regentv1.Link
	Fields []string
}

// OverrideLinks overrides fields of links that exist, atomically.
func (tx *Tx) OverrideLinks(changes []LinkChange, etag string) error {
	s, topology := tx.state, tx.state.topology
	if topology == nil {
		return s.NoTopology()
	}
	var links []*regentv1.Link
	var overrides []*regentv1.LinkOverride
	for i, change := range changes {
		underlying, err := topology.underlying.Link(change.Link.GetId())
		if err != nil {
			return invalid.Under(invalid.Index("links", i)+".id", err)
		}
		old := s.overrideOf(change.Link.GetId())
		o := extend(old, change, underlying, s.Learns())
		current, _ := topology.Link(change.Link.GetId())
		link, same := change.Link, proto.Equal(current, change.Link)
		if s.Learns() { // setting what is learned now still pins it
			link, same = overlay(underlying, o, true), sameOverride(old, o)
		}
		if links = append(links, link); !same {
			overrides = append(overrides, o)
		}
	}
	if _, err := topology.Graph.WithLinks(links); err != nil || len(overrides) == 0 {
		return err
	}
	if err := checkEtag("the topology", etag, topology.etag()); err != nil {
		return err
	}
	switch {
	case len(overrides) <= maxWrites:
		return tx.putOverrides(overrides)
	case s.Learns():
		return invalid.At("links", "at most %d links of a learned topology can change together", maxWrites)
	}
	return tx.rewriteLinks(links)
}

// extend returns an override with a change added. "Up" ends an override rather than being
// one, or a link that fails later would still be used; only an imported link can be forced up.
func extend(old *regentv1.LinkOverride, change LinkChange, underlying *regentv1.Link, learned bool) *regentv1.LinkOverride {
	o := &regentv1.LinkOverride{Link: &regentv1.Link{Id: change.Link.GetId()}}
	copyFields(o.GetLink(), old.GetLink(), old.GetFields())
	copyFields(o.GetLink(), change.Link, change.Fields)
	for _, name := range LinkFields {
		lifted := name == "down" && !o.GetLink().GetDown() && (learned || !underlying.GetDown()) ||
			name == "drained" && !o.GetLink().GetDrained() && !underlying.GetDrained()
		if !lifted && (slices.Contains(old.GetFields(), name) || slices.Contains(change.Fields, name)) {
			o.Fields = append(o.Fields, name)
		}
	}
	return o
}

func sameOverride(a, b *regentv1.LinkOverride) bool {
	return slices.Equal(a.GetFields(), b.GetFields()) && (len(a.GetFields()) == 0 || proto.Equal(a.GetLink(), b.GetLink()))
}

// ClearOverrides ends the overrides of some fields of links, or of all their fields if none is named.
func (tx *Tx) ClearOverrides(ids []*regentv1.LinkId, fields []string) error {
	for i, name := range fields {
		if !slices.Contains(LinkFields, name) {
			return invalid.At(invalid.Index("fields", i), "a link has no field %q to override%s", name, text.DidYouMean(name, slices.Values(LinkFields)))
		}
	}
	var overrides []*regentv1.LinkOverride
	for _, id := range ids {
		old := tx.state.overrideOf(id)
		kept := slices.DeleteFunc(slices.Clone(old.GetFields()), func(name string) bool { return len(fields) == 0 || slices.Contains(fields, name) })
		if len(kept) < len(old.GetFields()) {
			o := &regentv1.LinkOverride{Link: &regentv1.Link{Id: id}, Fields: kept}
			copyFields(o.GetLink(), old.GetLink(), kept)
			overrides = append(overrides, o)
		}
	}
	return tx.putOverrides(overrides)
}

// putOverrides stores overrides, and deletes those that have no fields.
func (tx *Tx) putOverrides(overrides []*regentv1.LinkOverride) (err error) {
	records := make([]store.Record, len(overrides))
	for i, o := range overrides {
		o.UpdateTime = timestamppb.New(tx.now)
		records[i] = store.Record{Key: store.Key{Kind: kindLink, Name: LinkKey(o.GetLink().GetId())}, Deleted: len(o.GetFields()) == 0}
		if records[i].Value, err = proto.Marshal(o); err != nil {
			return err
		}
		tx.writes = append(tx.writes, write{Record: records[i]})
	}
	// Loaded together: two links may be swapping their adjacency SIDs.
	_, err = tx.state.load(records)
	return err
}

// rewriteLinks stores the whole topology again, for more links than one transaction holds.
func (tx *Tx) rewriteLinks(links []*regentv1.Link) error {
	topology := tx.state.topology
	whole := topology.Whole()
	whole.Links = slices.Clone(whole.GetLinks())
	for _, link := range links {
		position, err := topology.position(link.GetId())
		if err != nil {
			return err
		}
		whole.Links[position] = link
	}
	_, err := tx.PutTopology(whole)
	return err
}
