package pathcomp

import (
	"fmt"
	"testing"

	"google.golang.org/protobuf/proto"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
)

func TestAPathThatAShiftSparesIsUnchanged(t *testing.T) {
	var spared, changed int
	for seed := range 300 {
		d := newDice(seed)
		topology := d.awkward(4 + d.IntN(6))
		was := engineFor(t, topology)
		r := d.ends(was)
		if r.Setup = pick(d, SRMPLS, SRv6, RSVPTE); r.Setup != RSVPTE && d.percent(20) {
			r.Algorithm = &Algorithm{ID: flexible}
		}
		path, err := was.Compute(r)
		if err != nil {
			continue
		}
		describe := func(e *Engine) string {
			followed, err := e.Follow(r.From, path.Route())
			return fmt.Sprint(followed.Values, err, e.Fingerprint(followed))
		}
		footprint := was.Footprint(path)
		for range 5 {
			link := proto.CloneOf(pick(d, topology.GetLinks()...))
			pick(d,
				func() { link.Down = !link.GetDown() },
				func() { link.Igp = new(uint32(1 + d.IntN(4))) },
				func() { link.Delay, link.MinDelay = micros(7777), micros(7777) },
			)()
			topo, err := was.Topology().WithLinks([]*regentv1.Link{link})
			if err != nil {
				t.Fatal(err)
			}
			shift, same := ShiftBetween(was, was.Next(topo)), describe(was) == describe(was.Next(topo))
			switch {
			case !shift.Wide && !shift.Touches(&footprint):
				if spared++; !same {
					t.Fatalf("seed %d: %v is said to spare %v", seed, link, path.Route())
				}
			case !same:
				changed++
			}
		}
	}
	if spared < 150 || changed < 30 {
		t.Errorf("%d paths were spared and %d changed, which is too few to tell", spared, changed)
	}
}

func TestARebuiltTopologyTouchesFirstWhatCrossedALostLink(t *testing.T) {
	was := engineFor(t, diamond())
	path, err := was.Compute(Request{From: 0, To: 1})
	if err != nil {
		t.Fatal(err)
	}
	footprint := was.Footprint(path)
	for lost, topology := range map[bool]*regentv1.Topology{false: diamond(), true: diamond(down(ab))} {
		if shift := ShiftBetween(was, engineFor(t, topology)); !shift.Wide || shift.Touches(&footprint) != lost {
			t.Errorf("with the link lost = %v, got %+v", lost, shift)
		}
	}
}
