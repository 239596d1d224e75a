package desired

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"strings"

	"github.com/google/uuid"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/invalid"
	"github.com/regent-pce/regent/internal/pathspec"
	"github.com/regent-pce/regent/internal/text"
	"github.com/regent-pce/regent/pkg/store"
)

// IntentPrefix starts the resource name of an intent; its ID follows.
const IntentPrefix = "intents/"

// An Intent is a stored intent, placed in the current topology.
type Intent struct {
	ID       string
	Resource *regentv1.Intent // without a status
	Route    Route
}

// SameSpec reports whether both are one generation of one intent, or both nil.
func (i *Intent) SameSpec(other *Intent) bool {
	if i == nil || other == nil {
		return i == other
	}
	return i.Resource.GetUid() == other.Resource.GetUid() && i.Resource.GetGeneration() == other.Resource.GetGeneration()
}

// Setup returns the intent's setup type, which is unspecified for SR-MPLS.
func (i *Intent) Setup() regentv1.SetupType {
	if setup := pathspec.SetupType(i.Resource.GetSpec()); setup != regentv1.SetupType_SETUP_TYPE_SR_MPLS {
		return setup
	}
	return regentv1.SetupType_SETUP_TYPE_UNSPECIFIED
}

// A Route is what identifies an SR Policy (RFC 9256 section 2.1).
type Route struct {
	Router, Endpoint netip.Addr
	Color            uint32
	// Tree is a tree's intent, and Endpoint is then zero. Leaves come and go, so they identify nothing.
	Tree string
	// unplaced holds the headend and endpoint as written, in place of addresses
	// that the topology cannot give.
	unplaced string
}

// Placed reports whether the topology gives both ends an address.
func (r Route) Placed() bool { return r.unplaced == "" }

func (r Route) compare(o Route) int {
	return cmp.Or(r.Router.Compare(o.Router), r.Endpoint.Compare(o.Endpoint),
		cmp.Compare(r.Color, o.Color), strings.Compare(r.Tree, o.Tree), strings.Compare(r.unplaced, o.unplaced))
}

func (r Route) initials() initials {
	return initials{high: uint64(r.Color) << 32}.after(r.Endpoint).after(r.Router)
}

func (s *State) routeOf(id string, spec *regentv1.PathSpec) Route {
	var tree string
	if pathspec.IsTree(spec) {
		tree = id
	}
	if s.topology != nil {
		if router, endpoint, ok := pathspec.Addresses(s.topology.Graph, spec); ok {
			return Route{Router: router, Endpoint: endpoint, Color: spec.GetColor(), Tree: tree}
		}
	}
	return Route{Color: spec.GetColor(), Tree: tree, unplaced: spec.GetHeadend() + "\x00" + spec.GetEndpoint()}
}

// PutIntent creates or replaces an intent from the spec, labels and etag of
// given. Once all puts are made, the caller must call [Tx.CheckIntent] for each.
func (tx *Tx) PutIntent(id string, given *regentv1.Intent) (Outcome, error) {
	if err := checkID(id); err != nil {
		return Unchanged, err
	}
	var old *regentv1.Intent
	if intent := tx.state.Intent(id); intent != nil {
		old = intent.Resource
	}
	sameSpec := old != nil && proto.Equal(old.GetSpec(), given.GetSpec())
	if sameSpec && maps.Equal(old.GetLabels(), given.GetLabels()) {
		return Unchanged, nil
	}
	if err := checkEtag(fmt.Sprintf("intent %q", id), given.GetEtag(), old.GetEtag()); err != nil {
		return Unchanged, err
	}

	now := timestamppb.New(tx.now)
	stored := &regentv1.Intent{
		Name: IntentPrefix + id, Spec: given.GetSpec(), Labels: given.GetLabels(),
		Uid: old.GetUid(), Generation: old.GetGeneration(), CreateTime: old.GetCreateTime(), UpdateTime: now,
	}
	if !sameSpec {
		if err := tx.checkSpec(given.GetSpec()); err != nil {
			return Unchanged, invalid.Under("spec", err)
		}
		stored.Generation++
	}
	var err error
	if stored.Associations, err = tx.state.associationsFor(id, given.GetSpec()); err != nil {
		return Unchanged, invalid.Under("spec", err)
	}
	outcome := Updated
	if old == nil {
		outcome, stored.Uid, stored.CreateTime = Created, uuid.NewString(), now
	}
	return outcome, tx.putMessage(store.Key{Kind: kindIntent, Name: id}, stored)
}

// checkSpec takes names on trust while there is no topology, so that intents and
// topology may arrive in either order.
func (tx *Tx) checkSpec(spec *regentv1.PathSpec) error {
	var faults invalid.Fields
	if tx.state.topology == nil {
		faults.Merge("", pathspec.Check(spec))
	} else if err := tx.state.checkReach(spec); err != nil {
		faults.Merge("", err)
	} else {
		_, err := pathspec.Admit(tx.state.topology.Graph, spec)
		faults.Merge("", err)
	}
	_, err := tx.state.Uses(spec)
	faults.Merge("", err)
	return faults.Err()
}

// CheckIntent refuses an intent that shares headend, endpoint and colour with another, or
// does not fit its disjoint group. It is apart from PutIntent so that two intents can swap
// colours, and a group's members can change together.
func (tx *Tx) CheckIntent(id string) error {
	intent := tx.state.Intent(id)
	for other := range tx.state.IntentsOn(intent.Route) {
		if other.ID != id {
			spec := intent.Resource.GetSpec()
			return duplicate("spec.color", "intent %q already runs from %s to %s with colour %d",
				other.ID, text.Printable(spec.GetHeadend()), text.Printable(spec.GetEndpoint()), spec.GetColor())
		}
	}
	return invalid.Under("spec.disjoint_group", tx.state.checkDisjointGroup(intent))
}

// DeleteIntent deletes an intent. Its claims stay, as the memory of the delete.
func (tx *Tx) DeleteIntent(id, etag string) error {
	what, intent := fmt.Sprintf("intent %q", id), tx.state.Intent(id)
	if intent == nil {
		return fmt.Errorf("%s %w", what, ErrNotFound)
	}
	if err := checkEtag(what, etag, intent.Resource.GetEtag()); err != nil {
		return err
	}
	if err := tx.delete(store.Key{Kind: kindIntent, Name: id}); err != nil {
		return err
	}
	return tx.condemn(id)
}

func (s *State) loadIntent(record store.Record, changes *Changes) error {
	id := record.Key.Name
	changes.Intents = append(changes.Intents, id)
	if old := s.Intent(id); old != nil {
		s.intents.delete(old)
		s.routes.delete(old)
		s.leaveGroups(old, changes)
	}
	if record.Deleted {
		return nil
	}
	resource := new(regentv1.Intent)
	if err := proto.Unmarshal(record.Value, resource); err != nil {
		return err
	}
	if resource.GetSpec() == nil {
		return errors.New("it has no spec")
	}
	resource.Etag = digestOf(record.Value).etag()
	intent := &Intent{ID: id, Resource: resource, Route: s.routeOf(id, resource.GetSpec())}
	s.addIntent(intent)
	s.joinGroups(intent, changes)
	return nil
}

func (s *State) addIntent(intent *Intent) {
	s.intents.put(intent)
	s.routes.put(intent)
}

// placeIntents brings every route up to date with the topology's addresses.
func (s *State) placeIntents() {
	for intent := range s.intents.fork().all() {
		if route := s.routeOf(intent.ID, intent.Resource.GetSpec()); route != intent.Route {
			s.routes.delete(intent)
			s.addIntent(&Intent{ID: intent.ID, Resource: intent.Resource, Route: route})
		}
	}
}
