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

func TestAShiftBreaksExactlyThePathsThatItMakesTooSlow(t *testing.T) {
	var tried int
	for seed := range 200 {
		d := newDice(seed)
		topology := d.mesh(5)
		was := engineFor(t, topology)
		r := d.ends(was)
		var paths []Path
		for _, r.Objectives = range [][]Metric{{IGP}, {Delay}}[:1+d.IntN(2)] {
			if path, err := was.Compute(r); err == nil {
				paths = append(paths, path)
			}
		}
		var links []*regentv1.Link
		for _, link := range topology.GetLinks() {
			link = proto.CloneOf(link)
			link.Delay = micros(100_000 + d.IntN(5000))
			links = append(links, link)
		}
		topo, err := was.Topology().WithLinks(links)
		if err != nil || len(paths) == 0 {
			t.Fatalf("seed %d: %v", seed, err)
		}
		var slowest float64
		is := was.Next(topo)
		for _, path := range paths {
			followed, _ := is.Follow(r.From, path.Route())
			slowest = max(slowest, followed.Values.orInfinity(Delay))
		}
		shift, footprint := ShiftBetween(was, is), was.Footprint(paths...)
		for limit, want := range map[uint32]bool{uint32(slowest): false, uint32(slowest) - 1: true, 0: true} {
			if footprint.MaxDelay = limit; !shift.Remeasured || shift.Breaks(&footprint) != want {
				t.Fatalf("seed %d: at %v µs, a limit of %d is broken = %v", seed, slowest, limit, !want)
			}
		}
		if len(footprint.steps) > 2*len(paths[0].Segments) {
			tried++
		}
	}
	if tried < 50 {
		t.Errorf("only %d paths were long enough to tell", tried)
	}
}

func TestOnlyNewValuesOfMeasurementsAreARemeasuring(t *testing.T) {
	was := engineFor(t, diamond())
	for name, c := range map[string]struct {
		change func(*regentv1.Link)
		want   bool
	}{
		"a delay":      {func(l *regentv1.Link) { l.Delay = micros(20_000) }, true},
		"a loss":       {func(l *regentv1.Link) { l.LossPercent = new(0.0) }, true},
		"no jitter":    {func(l *regentv1.Link) { l.Jitter = nil }, false},
		"a TE metric":  {func(l *regentv1.Link) { l.Te = new(uint32(99)) }, false},
		"an affinity":  {func(l *regentv1.Link) { l.Affinities = []string{"leased"} }, false},
		"a link fails": {func(l *regentv1.Link) { l.Down = true }, false},
	} {
		link := diamond().GetLinks()[0]
		c.change(link)
		topo, err := was.Topology().WithLinks([]*regentv1.Link{link})
		if err != nil {
			t.Fatal(err)
		}
		if got := ShiftBetween(was, was.Next(topo)).Remeasured; got != c.want {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func TestALinkThatGetsBetterInItsSecondDomainMayDrawAnyPath(t *testing.T) {
	both := []string{"x", "y"}
	link := func(igp uint32, domains ...string) *regentv1.Link {
		l := &regentv1.Link{Id: &regentv1.LinkId{FromNode: "a", ToNode: "b"}, Igp: new(uint32(10)), Domains: domains}
		if len(domains) > 1 {
			l.DomainIgps = map[string]uint32{"y": igp}
		}
		return l
	}
	for name, c := range map[string]struct {
		was, is *regentv1.Link
		wide    bool
	}{
		"it falls":  {link(10, both...), link(5, both...), true},
		"it rises":  {link(10, both...), link(20, both...), false},
		"it joins":  {link(0, "x"), link(20, both...), true},
		"it leaves": {link(20, both...), link(0, "x"), false},
	} {
		was := engineFor(t, &regentv1.Topology{
			Domains: []*regentv1.Domain{{Name: "x"}, {Name: "y"}},
			Nodes:   []*regentv1.Node{{Name: "a", Domains: both}, {Name: "b", Domains: both}}, Links: []*regentv1.Link{c.was},
		})
		topo, err := was.Topology().WithLinks([]*regentv1.Link{c.is})
		if err != nil {
			t.Fatal(err)
		}
		if shift := ShiftBetween(was, was.Next(topo)); shift.Wide != c.wide {
			t.Errorf("%s: wide = %v", name, shift.Wide)
		}
	}
}
