package pce

import (
	"fmt"
	"math"
	"net/netip"
	"slices"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/reconcile"
	"github.com/regent-pce/regent/internal/route"
	"github.com/regent-pce/regent/internal/ted"
)

func slowLink(delay time.Duration) *regentv1.Link {
	return &regentv1.Link{Id: &regentv1.LinkId{FromNode: "a", ToNode: "b"}, AdjSid: new(uint32(24000)), Delay: durationpb.New(delay)}
}

// afterASlowdown returns a loop whose intents all cross a link that has gone from 1 to 2 ms. Only "tight" cannot bear that.
func afterASlowdown(t *testing.T, others int) *loop {
	t.Helper()
	graph, err := ted.Build(&regentv1.Topology{Nodes: []*regentv1.Node{{Name: "a"}, {Name: "b"}}, Links: []*regentv1.Link{slowLink(time.Millisecond)}})
	if err != nil {
		t.Fatal(err)
	}
	l, engine := newLoop(&Controller{queue: newQueue()}), pathcomp.New(graph)
	l.survey = survey{seen: engine, version: 1, begun: 1}
	t.Cleanup(l.survey.end)
	path, _ := engine.Follow(0, route.Labels(24000))
	add := func(name string, maxDelay uint32) {
		f := &file{footprint: engine.Footprint(path), version: 1}
		f.footprint.MaxDelay = maxDelay
		l.files.put(intentWork(name), f)
	}
	add("tight", 1999)
	for i := range others {
		add(fmt.Sprint(i), []uint32{2000, math.MaxUint32}[i%2])
	}
	if graph, err = graph.WithLinks([]*regentv1.Link{slowLink(2 * time.Millisecond)}); err != nil {
		t.Fatal(err)
	}
	l.noteTopology(&reconcile.World{Engine: engine.Next(graph), Version: 2})
	return l
}

func TestAFewRemeasuredPathsAreLookedAtAtOnce(t *testing.T) {
	if l := afterASlowdown(t, 10); len(l.queue.prompt) != 11 {
		t.Errorf("got %v", l.queue.prompt)
	}
}

func TestAmongManyABrokenBoundGoesFirstAndTheRestFollow(t *testing.T) {
	const others = 2 * maxRemeasured
	l := afterASlowdown(t, others)
	if !slices.Equal(l.queue.prompt, []work{intentWork("tight")}) {
		t.Fatalf("got %v", l.queue.prompt)
	}
	looks := map[work]int{}
	for ; l.queue.len() > 0; l.continueSurvey() {
		if l.queue.len() > batchSize {
			t.Fatalf("the queue holds %d", l.queue.len())
		}
		batch, _ := l.queue.takeNow(batchSize)
		for _, w := range batch {
			looks[w]++
			l.files.get(w).version = 2
		}
	}
	if len(looks) != others+1 || looks[intentWork("tight")] != 1 {
		t.Errorf("%d were looked at, and the first %d times", len(looks), looks[intentWork("tight")])
	}
}

func TestMeasurementsWaitOutARestAndAFailureDoesNot(t *testing.T) {
	l := afterASlowdown(t, 0)
	note := func(link *regentv1.Link, at time.Time) (noted bool, queued int) {
		graph, err := l.survey.seen.Topology().WithLinks([]*regentv1.Link{link})
		if err != nil {
			t.Fatal(err)
		}
		l.queue.takeNow(batchSize)
		l.survey.restUntil = time.Unix(100, 0)
		return l.noteTopology(&reconcile.World{Now: at, Engine: l.survey.seen.Next(graph), Version: l.survey.version + 1}), l.queue.len()
	}
	resting, rested, failed := time.Unix(99, 0), time.Unix(100, 0), slowLink(time.Second)
	if noted, queued := note(slowLink(time.Second), resting); noted || queued != 0 || !l.survey.due().Equal(rested) {
		t.Errorf("while resting, noted = %v with %d queued", noted, queued)
	}
	if noted, queued := note(slowLink(time.Second), rested); !noted || queued != 1 {
		t.Errorf("after the rest, noted = %v with %d queued", noted, queued)
	}
	failed.Down = true
	if noted, queued := note(failed, resting); !noted || queued != 1 {
		t.Errorf("after a failure, noted = %v with %d queued", noted, queued)
	}
}

func TestAFailureOvertakesALongQueue(t *testing.T) {
	l := afterASlowdown(t, 0)
	l.queue.takeNow(batchSize)
	for i := 0; !l.Behind(); i++ {
		l.queue.add(intentWork(fmt.Sprint(i)), prompt)
	}
	waiting, failed := l.queue.promptLen(), slowLink(time.Second)
	failed.Down = true
	graph, err := l.survey.seen.Topology().WithLinks([]*regentv1.Link{failed})
	if err != nil {
		t.Fatal(err)
	}
	l.noteTopology(&reconcile.World{Engine: l.survey.seen.Next(graph), Version: 3})
	if first := l.queue.prompt[0]; first != intentWork("tight") || l.queue.promptLen() != waiting+1 {
		t.Errorf("%v is the first of %d", first, l.queue.promptLen())
	}
}

func TestASweepWaitsWhileEveryCoreReadsASync(t *testing.T) {
	l := newLoop(&Controller{queue: newQueue(), turns: make(chan struct{}, 1), sweeps: sweeps{announce: map[netip.Addr]bool{}}})
	l.files.put(intentWork("a"), new(file))
	l.sweeps.add(netip.Addr{}, false)
	l.turns <- struct{}{}
	if again := l.continueSweeps(); again.IsZero() || l.queue.len() > 0 {
		t.Errorf("during the sync the queue holds %d", l.queue.len())
	}
	<-l.turns
	if again := l.continueSweeps(); !again.IsZero() || l.queue.len() != 1 {
		t.Errorf("after the sync the queue holds %d", l.queue.len())
	}
}

func TestASweepIsNotStarvedByEndlessMeasurements(t *testing.T) {
	l := afterASlowdown(t, 2*maxRemeasured)
	l.turns, l.sweeps.announce = make(chan struct{}, 1), map[netip.Addr]bool{}
	l.queue.takeNow(batchSize)
	l.fillSpare()
	l.sweeps.add(netip.MustParseAddr("192.0.2.1"), true)
	for range 3 {
		l.survey.version++
		l.queue.takeNow(batchSize)
		l.fillSpare()
	}
	if l.sweeps.len() > 0 {
		t.Error("the router still waits")
	}
}

func TestAFloodOfMeasurementsDelaysNoNewIntentAndIsNotStarved(t *testing.T) {
	l := afterASlowdown(t, 4*maxRemeasured)
	graph, err := l.survey.seen.Topology().WithLinks([]*regentv1.Link{slowLink(time.Second)})
	if err != nil {
		t.Fatal(err)
	}
	l.queue.takeNow(batchSize)
	l.noteTopology(&reconcile.World{Now: l.survey.restUntil, Engine: l.survey.seen.Next(graph), Version: 3})
	if broken := l.queue.urgentLen(); broken != 2*maxRemeasured+1 {
		t.Fatalf("%d wait", broken)
	}
	for i := range 2 * batchSize {
		l.queue.add(intentWork(fmt.Sprint("new ", i)), prompt)
	}
	batch, _ := l.queue.takeNow(batchSize)
	repairs := slices.DeleteFunc(slices.Clone(batch), func(w work) bool { return l.files.get(w) == nil })
	if batch[0] != intentWork("new 0") || len(repairs) != batchSize/floodShare {
		t.Errorf("the batch begins with %v, and has %d repairs", batch[0], len(repairs))
	}
}
