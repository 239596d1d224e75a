package pce

import (
	"net/netip"
	"testing"
	"time"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/reconcile"
)

// A path that was sent after a drain had been counted would make the count false.
func TestASendDoesNotStandOnceSomethingIsDrained(t *testing.T) {
	tx := desired.NewState().Begin(time.Now())
	if _, err := tx.PutTopology(&regentv1.Topology{Nodes: []*regentv1.Node{{Name: "a"}, {Name: "b"}}, Links: []*regentv1.Link{slowLink(time.Millisecond)}}); err != nil {
		t.Fatal(err)
	}
	before, router := tx.State(), &reconcile.Router{ID: netip.MustParseAddr("192.0.2.1")}
	l := newLoop(&Controller{queue: newQueue(), state: before, routers: map[netip.Addr]*reconcile.Router{router.ID: router}})
	world, send := &reconcile.World{State: before, Role: roleOf(l.standing)}, reconcile.Send{Router: router}
	if !l.stands(world, send) {
		t.Fatal("it does not stand, although nothing has changed")
	}
	for _, spec := range []*regentv1.DrainSpec{{Node: "b"}, {Link: slowLink(0).GetId()}} {
		tx := before.Begin(time.Now())
		if _, err := tx.PutDrain("work", &regentv1.Drain{Spec: spec}); err != nil {
			t.Fatal(err)
		}
		if l.state = tx.State(); l.stands(world, send) {
			t.Errorf("it stands after the drain %v", spec)
		}
	}
}

func TestAnOvertakenMoveKeepsItsTurnInADrain(t *testing.T) {
	l, first, second := newLoop(&Controller{queue: newQueue(), state: desired.NewState()}), intentWork("first"), intentWork("second")
	send := reconcile.Send{Router: new(reconcile.Router), Pace: reconcile.Pace{Drain: "work", PerSecond: 0.001}}
	hasTurn := func(w work) bool {
		return l.pace(&decision{work: w, plan: reconcile.Plan{Sends: []reconcile.Send{send}}}, false)
	}
	if !hasTurn(first) {
		t.Fatal("the first move has to wait")
	}
	l.send(&reconcile.World{State: l.state}, first, send) // to a router that has gone
	l.pacers.release()
	if other, again, thrice := hasTurn(second), hasTurn(first), hasTurn(first); other || !again || thrice {
		t.Errorf("the turn goes to another: %v; to it again: %v; and once more: %v", other, again, thrice)
	}
}
