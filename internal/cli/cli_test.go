package cli

import (
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"google.golang.org/protobuf/types/known/durationpb"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
)

// These tests cover what a script cannot bring about at will.

func intentIn(id string, state regentv1.IntentStatus_State, reason string) *regentv1.Intent {
	return &regentv1.Intent{
		Name: intentPrefix + id, Generation: 2,
		Status: &regentv1.IntentStatus{State: state, Reason: reason, ObservedGeneration: 2},
	}
}

func TestWaitIgnoresTheStatusOfAnEarlierSpec(t *testing.T) {
	current := intentIn("voice", regentv1.IntentStatus_STATE_INSTALLED, "")
	earlier := intentIn("voice", regentv1.IntentStatus_STATE_INSTALLED, "")
	earlier.Status.ObservedGeneration = 1

	tally := newTally(intents, []string{"voice"}, "installed")
	if tally.count(change[*regentv1.Intent]{after: earlier, exists: true}); tally.done() {
		t.Error("done on the status of generation 1")
	}
	if tally.count(change[*regentv1.Intent]{before: earlier, existed: true, after: current, exists: true}); !tally.done() {
		t.Errorf("still waiting for %q", tally.standings())
	}
}

func TestStandingsShareALineForEachCause(t *testing.T) {
	tally := newTally(intents, nil, "installed")
	for i := range 6 {
		tally.count(change[*regentv1.Intent]{after: intentIn(strconv.Itoa(i), regentv1.IntentStatus_STATE_PENDING, "away"), exists: true})
	}
	tally.count(change[*regentv1.Intent]{after: intentIn("odd", regentv1.IntentStatus_STATE_NO_PATH, "too far"), exists: true})
	want := []string{"intent/0, intent/1, intent/2 and 3 more: pending (away)", "intent/odd: no-path (too far)"}
	if diff := cmp.Diff(want, tally.standings()); diff != "" {
		t.Error(diff)
	}
}

func TestMirrorShowsOnlyWhatChangedDuringAnOutage(t *testing.T) {
	pending := func(id string) *regentv1.Intent { return intentIn(id, regentv1.IntentStatus_STATE_PENDING, "") }
	m := mirror[*regentv1.Intent]{key: intentID, items: map[string]*regentv1.Intent{}}
	m.apply(batch[*regentv1.Intent]{whole: true, updated: []*regentv1.Intent{pending("same"), pending("moved"), pending("gone")}})
	changes := m.apply(batch[*regentv1.Intent]{whole: true, updated: []*regentv1.Intent{
		pending("same"), intentIn("moved", regentv1.IntentStatus_STATE_INSTALLED, ""), pending("new"),
	}})
	got := mapSlice(changes, func(c change[*regentv1.Intent]) string {
		return intentID(c.latest()) + " " + yesNo(c.existed) + " " + yesNo(c.exists)
	})
	if diff := cmp.Diff([]string{"moved yes yes", "new no yes", "gone yes no"}, got); diff != "" {
		t.Error(diff)
	}
}

func TestAllPagesFollowsTokens(t *testing.T) {
	pages := map[string]*regentv1.ListNodesResponse{
		"":    {Nodes: []*regentv1.Node{{Name: "a"}}, NextPageToken: "two"},
		"two": {NextPageToken: "end"},
		"end": {Nodes: []*regentv1.Node{{Name: "b"}}},
	}
	got, err := allPages((*regentv1.ListNodesResponse).GetNodes, func(token string) (*regentv1.ListNodesResponse, error) {
		return pages[token], nil
	})
	if names := commas(mapSlice(got, nodes.id)); err != nil || names != "a,b" {
		t.Errorf("got %q, %v", names, err)
	}
}

func TestStaleAnswersWarnOnce(t *testing.T) {
	var stderr strings.Builder
	c := &client{app: &app{stderr: &stderr}}
	if c.warnIfStale(&regentv1.Intent{}); stderr.Len() > 0 {
		t.Errorf("a fresh answer warned: %s", &stderr)
	}
	c.warnIfStale(&regentv1.ListIntentsResponse{Stale: true})
	c.warnIfStale(&regentv1.Intent{Stale: true})
	if n := strings.Count(stderr.String(), "out of date"); n != 1 {
		t.Errorf("%d warnings: %s", n, &stderr)
	}
}

func TestProgressRedrawsOneLineOnATerminal(t *testing.T) {
	var out strings.Builder
	p := &progress{line: &statusLine{terminal: &out}, verb: "applied", total: 2000}
	p.add(1000)
	p.add(1)
	p.add(999)
	p.finish()
	want := "\r\x1b[Kapplied 1000 of 2000 (50%)\r\x1b[Kapplied 2000 of 2000 (100%)\r\x1b[K"
	if out.String() != want {
		t.Errorf("got %q, want %q", &out, want)
	}
}

func TestMetricsStandAgainstTheirBounds(t *testing.T) {
	metrics := &regentv1.PathMetrics{Delay: durationpb.New(20e6), LossPercent: new(math.Nextafter(0.3, 1)), Hops: new(int32(2))}
	bounds := &regentv1.PathMetrics{Delay: durationpb.New(12e6), Jitter: durationpb.New(1e6), LossPercent: new(0.3)}
	want := [][]string{{"delay", "20ms", "12ms (exceeded)"}, {"jitter", "unknown", "1ms"}, {"loss", "0.3%", "0.3% (met)"}, {"hops", "2", ""}}
	if diff := cmp.Diff(want, metricRows(metrics, bounds)); diff != "" {
		t.Error(diff)
	}
}

func TestTableAlignsWideCharacters(t *testing.T) {
	var rows table
	rows.add("東京", "up")
	rows.add("Rome", "")
	var out strings.Builder
	if err := rows.flush(&out); err != nil || out.String() != "東京   up\nRome   -\n" {
		t.Errorf("got %q, %v", &out, err)
	}
}

func TestYAMLKeepsStringsAsStrings(t *testing.T) {
	var out strings.Builder
	err := writeMessage(&out, formatYAML, &regentv1.LinkId{FromNode: "12", ToNode: "\x1b\u0085"})
	want := "fromNode: \"12\"\ntoNode: \"\\e\\N\"\nindex: 0\n"
	if err != nil || out.String() != want {
		t.Errorf("got %q, %v; want %q", &out, err, want)
	}
}
