package northbound

import (
	"errors"
	"slices"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/invalid"
)

var actions = map[desired.Outcome]regentv1.ApplyResult_Action{
	desired.Created:   regentv1.ApplyResult_ACTION_CREATED,
	desired.Updated:   regentv1.ApplyResult_ACTION_UPDATED,
	desired.Unchanged: regentv1.ApplyResult_ACTION_UNCHANGED,
}

// An item is one resource of a batch, whatever its kind.
type item struct {
	position int
	// rank puts the topology before the peers and policies that use its names, and all before intents.
	rank  int
	field string
	name  string
	put   func() (desired.Outcome, error)
	etag  func() string
	// check compares the resource with the others, once all are in place.
	check func() error
}

func (it item) path() string { return invalid.Index("resources", it.position) + "." + it.field }

func (a *api) newItem(tx *desired.Tx, position int, resource *regentv1.Resource) (item, error) {
	it := item{position: position, check: func() error { return nil }}
	var id string
	var err error
	switch kind := resource.GetKind().(type) {
	case *regentv1.Resource_Topology:
		it.field, it.name = "topology", desired.TopologyName
		it.put = func() (desired.Outcome, error) { return tx.PutTopology(kind.Topology) }
		it.etag = func() string { return tx.State().LatestTopology().Resource.GetEtag() }
	case *regentv1.Resource_Peer:
		it.rank, it.field, it.name = 1, "peer", kind.Peer.GetName()
		id, err = idOf("name", it.name, desired.PeerPrefix)
		it.put = func() (desired.Outcome, error) { return tx.PutPeer(id, kind.Peer) }
		it.etag = func() string { return tx.State().Peer(id).Resource.GetEtag() }
		it.check = func() error { return tx.CheckPrefix(id) }
	case *regentv1.Resource_Policy:
		it.rank, it.field, it.name = 1, "policy", kind.Policy.GetName()
		id, err = idOf("name", it.name, desired.PolicyPrefix)
		it.put = func() (desired.Outcome, error) { return tx.PutPolicy(id, kind.Policy, a.pce) }
		it.etag = func() string { return tx.State().Policy(id).Resource.GetEtag() }
		it.check = func() error { return tx.CheckPolicy(id) }
	case *regentv1.Resource_BgpPeer:
		it.rank, it.field, it.name = 1, "bgp_peer", kind.BgpPeer.GetName()
		id, err = idOf("name", it.name, desired.BGPPeerPrefix)
		it.put = func() (desired.Outcome, error) { return tx.PutBGPPeer(id, kind.BgpPeer) }
		it.etag = func() string { return tx.State().BGPPeer(id).Resource.GetEtag() }
		it.check = func() error { return tx.CheckBGPPeer(id) }
	case *regentv1.Resource_Drain:
		it.rank, it.field, it.name = 1, "drain", kind.Drain.GetName()
		id, err = idOf("name", it.name, desired.DrainPrefix)
		it.put = func() (desired.Outcome, error) { return tx.PutDrain(id, kind.Drain) }
		it.etag = func() string { return tx.State().Drain(id).Resource.GetEtag() }
		it.check = func() error { return tx.CheckDrain(id) }
	case *regentv1.Resource_Intent:
		it.rank, it.field, it.name = 2, "intent", kind.Intent.GetName()
		id, err = idOf("name", it.name, desired.IntentPrefix)
		it.put = func() (desired.Outcome, error) { return tx.PutIntent(id, kind.Intent) }
		it.etag = func() string { return tx.State().Intent(id).Resource.GetEtag() }
		it.check = func() error { return tx.CheckIntent(id) }
	}
	return it, err
}

// itemsOf returns a batch's resources in the order to put them.
func (a *api) itemsOf(tx *desired.Tx, resources []*regentv1.Resource) ([]item, error) {
	var faults invalid.Fields
	items, seen := make([]item, len(resources)), make(map[string]bool, len(resources))
	for i, resource := range resources {
		it, err := a.newItem(tx, i, resource)
		if err != nil {
			faults.Merge(it.path(), err)
		} else if seen[it.name] {
			faults.Add(it.path()+".name", "%s is in the batch twice", it.name)
		}
		items[i], seen[it.name] = it, true
	}
	slices.SortStableFunc(items, func(a, b item) int { return a.rank - b.rank })
	return items, faults.Err()
}

// apply puts every resource, and reports the faults of all of them rather than of the first.
func (a *api) apply(tx *desired.Tx, resources []*regentv1.Resource) ([]*regentv1.ApplyResult, error) {
	items, err := a.itemsOf(tx, resources)
	if err != nil {
		return nil, err
	}
	var faults invalid.Fields
	var changed []item
	results := make([]*regentv1.ApplyResult, len(items))
	for _, it := range items {
		outcome, err := it.put()
		if _, isFault := errors.AsType[invalid.Fields](err); isFault {
			// Nothing else can be judged against a topology that was refused.
			if faults.Merge(it.path(), err); it.name == desired.TopologyName || faults.Full() {
				break
			}
			continue
		} else if err != nil {
			return nil, err
		}
		results[it.position] = &regentv1.ApplyResult{Name: it.name, Action: actions[outcome], Etag: it.etag()}
		if outcome != desired.Unchanged {
			changed = append(changed, it)
		}
	}
	if len(faults) > 0 {
		return nil, faults
	}
	var kind error
	for _, it := range changed {
		err := it.check()
		if faults.Merge(it.path(), err); errors.Is(err, desired.ErrDuplicate) {
			kind = desired.ErrDuplicate
		}
	}
	if len(faults) > 0 {
		return nil, errors.Join(kind, faults)
	}
	return results, nil
}
