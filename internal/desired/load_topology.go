package desired

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/ted"
	"github.com/regent-pce/regent/pkg/store"
)

// A lesson is a topology as BGP-LS gave it.
type lesson struct {
	topology *regentv1.Topology
	digest   digest
	time     *timestamppb.Timestamp
}

func newLesson(topology *regentv1.Topology, now time.Time) (*lesson, error) {
	if topology == nil {
		return nil, nil
	}
	value, err := proto.MarshalOptions{Deterministic: true}.Marshal(topology)
	return &lesson{topology, digestOf(value), timestamppb.New(now)}, err
}

// loadTopology takes the records of the imported topology and of overrides in commit
// order. switched says that the state has begun or ceased to learn.
func (s *State) loadTopology(records []store.Record, switched bool, changes *Changes) error {
	changed := make(map[string]*regentv1.LinkId)
	var difference digest
	for _, record := range records {
		if record.Key == topologyKey {
			switched = true
			if err := s.loadImported(record); err != nil {
				return err
			}
			continue
		}
		o := &override{key: record.Key.Name, stored: new(regentv1.LinkOverride), digest: digestOf(record.Value)}
		if old, ok := s.overrides.delete(o); ok {
			changed[o.key], difference = old.stored.GetLink().GetId(), difference^old.digest
		}
		if record.Deleted {
			continue
		}
		if err := proto.Unmarshal(record.Value, o.stored); err != nil {
			return err
		}
		if LinkKey(o.stored.GetLink().GetId()) != o.key {
			return fmt.Errorf("the record of link %q is not an override of it", o.key)
		}
		s.overrides.put(o)
		changed[o.key], difference = o.stored.GetLink().GetId(), difference^o.digest
	}
	if switched {
		return s.compose(changes)
	}
	if s.topology != nil {
		s.changeLinks(slices.Collect(maps.Values(changed)), difference, changes)
	}
	return nil
}

func (s *State) loadImported(record store.Record) (err error) {
	s.imported = nil
	if record.Deleted {
		return nil
	}
	resource := new(regentv1.Topology)
	if err := proto.Unmarshal(record.Value, resource); err != nil {
		return err
	}
	s.imported, err = s.newTopology(resource, digestOf(record.Value))
	return err
}

func (s *State) newTopology(resource *regentv1.Topology, d digest) (*Topology, error) {
	graph, err := s.graphOf(resource)
	if err != nil {
		return nil, err
	}
	resource.Etag, resource.NodeCount, resource.LinkCount = d.etag(), int32(len(resource.GetNodes())), int32(len(resource.GetLinks()))
	t := &Topology{
		Resource: resource, Graph: graph, digest: d,
		nodeOrder: orderBy(resource.GetNodes(), (*regentv1.Node).GetName),
		linkOrder: orderBy(resource.GetLinks(), func(l *regentv1.Link) string { return LinkKey(l.GetId()) }),
	}
	t.underlying = t
	return t, nil
}

// compose makes the effective topology anew from its layers.
func (s *State) compose(changes *Changes) (err error) {
	base := s.imported
	if s.Learns() {
		if base, err = s.learnedTopology(); err != nil {
			return err
		}
	}
	if changes.Topology, s.topology = true, base; base != nil {
		s.overrideAll()
	}
	s.placeIntents()
	return nil
}

// learnedTopology takes from any imported one the names and settings that BGP-LS does not carry.
func (s *State) learnedTopology() (*Topology, error) {
	if s.learned == nil {
		return nil, nil
	}
	learned, d := s.learned.topology, s.learned.digest
	resource := &regentv1.Topology{
		Name: TopologyName, Nodes: learned.GetNodes(), Links: learned.GetLinks(), FlexAlgos: learned.GetFlexAlgos(),
		Domains: learned.GetDomains(), Learned: learned.GetLearned(), UpdateTime: s.learned.time,
	}
	if s.imported != nil {
		resource.DisplayName, resource.Affinities = s.imported.Resource.GetDisplayName(), s.imported.Resource.GetAffinities()
		resource.Layers = s.imported.Resource.GetLayers()
		setUpDomains(resource, s.imported.Resource.GetDomains())
		d ^= s.imported.digest
	}
	return s.newTopology(resource, d)
}

// setUpDomains gives learned domains the scale and algorithms of the imported ones of their names.
func setUpDomains(t *regentv1.Topology, imported []*regentv1.Domain) {
	t.Domains, t.Learned = slices.Clone(t.GetDomains()), proto.CloneOf(t.GetLearned())
	for _, given := range imported {
		i := slices.IndexFunc(t.GetDomains(), func(d *regentv1.Domain) bool { return d.GetName() == given.GetName() })
		if i >= 0 {
			t.Domains[i] = proto.CloneOf(t.GetDomains()[i])
			t.Domains[i].Scale, t.Domains[i].Algorithms = given.GetScale(), given.GetAlgorithms()
		} else if t.GetLearned() != nil && (given.GetScale() != nil || len(given.GetAlgorithms()) > 0) {
			t.Learned.Omissions = append(t.Learned.Omissions, fmt.Sprintf("the settings of domain %s: no learned domain has that name", given.GetName()))
		}
	}
}

// overrideAll lays every override over the underlying topology. That may have changed
// since they were checked, so fields that would make it invalid are left out.
func (s *State) overrideAll() {
	var ids []*regentv1.LinkId
	var sum digest
	for o := range s.overrides.all() {
		ids, sum = append(ids, o.stored.GetLink().GetId()), sum^o.digest
	}
	underlying := s.topology.underlying
	next, err := s.overridden(underlying, ids, sum)
	if err != nil {
		refused, graph := make(map[string]string), underlying.Graph
		var links []*regentv1.Link
		for _, id := range ids {
			if link, err := underlying.Link(id); err == nil {
				if link, graph, err = overlayWhatFits(graph, link, s.overrideOf(id), s.Learns()); err != nil {
					refused[LinkKey(id)] = err.Error()
				}
				links = append(links, link)
			}
		}
		next = underlying.with(links, graph, sum)
		next.refused = refused
	}
	s.topology = s.stamped(next, ids)
}

// changeLinks follows a change to the overrides of a few links.
func (s *State) changeLinks(ids []*regentv1.LinkId, difference digest, changes *Changes) {
	old := s.topology
	next, err := s.overridden(old, ids, difference)
	if err != nil || len(old.refused) > 0 {
		changes.Topology = true
		s.overrideAll()
		s.placeIntents()
		return
	}
	s.topology = s.stamped(next, ids)
	readdressed := false // intents may name nodes by their interfaces
	for _, id := range ids {
		if before, err := old.Link(id); err == nil {
			link, _ := next.Link(id)
			readdressed = readdressed || before.GetLocalAddress() != link.GetLocalAddress() || before.GetRemoteAddress() != link.GetRemoteAddress()
			changes.Links = append(changes.Links, id)
		}
	}
	if readdressed {
		changes.Readdressed = true
		s.placeIntents()
	}
}

// overlays returns those of some links that t has, each with its override.
func (s *State) overlays(t *Topology, ids ...*regentv1.LinkId) (links []*regentv1.Link) {
	for _, id := range ids {
		if link, err := t.underlying.Link(id); err == nil {
			links = append(links, overlay(link, s.overrideOf(id), s.Learns()))
		}
	}
	return links
}

func (s *State) overridden(t *Topology, ids []*regentv1.LinkId, difference digest) (*Topology, error) {
	links := s.overlays(t, ids...)
	graph, err := t.Graph.WithLinks(links)
	if err != nil {
		return nil, err
	}
	return t.with(links, graph, difference), nil
}

// stamped gives a new topology the time of the latest of some overrides, if that is later than its own.
func (s *State) stamped(t *Topology, ids []*regentv1.LinkId) *Topology {
	for _, id := range ids {
		if updated := s.overrideOf(id).GetUpdateTime(); updated.AsTime().After(t.Resource.GetUpdateTime().AsTime()) {
			t.Resource.UpdateTime = updated
		}
	}
	return t
}

// with returns a copy of t that has these links, as graph has.
func (t *Topology) with(links []*regentv1.Link, graph *ted.Snapshot, difference digest) *Topology {
	next := &Topology{
		Resource: t.Whole(), Graph: graph, digest: t.digest ^ difference,
		underlying: t.underlying, nodeOrder: t.nodeOrder, linkOrder: t.linkOrder,
	}
	next.Resource.Etag, next.Resource.Links = next.digest.etag(), slices.Clone(t.Resource.GetLinks())
	for _, link := range links {
		position, _ := t.position(link.GetId())
		next.Resource.Links[position] = link
	}
	return next
}
