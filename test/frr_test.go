package test

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/manifest"
	"github.com/regent-pce/regent/internal/testenv"
)

// In ../shared/frr/ted-isis.json the IGP spreads r1's traffic to r4 over r2 (2 ms,
// the lower TE metric) and r3 (0.6 ms), so a path via either takes two labels.
var (
	viaR2 = []uint32{16002, 16004}
	viaR3 = []uint32{16003, 16004}
)

func intent(name string, color int, rest string) string {
	return fmt.Sprintf("{kind: Intent, name: %s, headend: r1, endpoint: r4, color: %d, %s}", name, color, rest)
}

// startFRRLab starts a replica that knows FRR's own topology, and then FRR.
func startFRRLab(t *testing.T, dialect string, pcepConfig ...string) (*labReplica, *pathd, *capture) {
	t.Helper()
	l := newLab(t)
	wire := l.startCapture()
	regent := l.startReplica(pceA, "--data-dir", t.TempDir(), "--reoptimize-hold-down", "200ms")
	regent.pcectl("topology", "import", testenv.Shared(t, "frr/ted-isis.json"))
	regent.apply(fmt.Sprintf("{kind: Peer, name: r1, prefix: %s, node: r1, dialect: %s}", pccAddress, dialect))
	return regent, l.startPathd(pcepConfig...), wire
}

func TestFRREndToEnd(t *testing.T) {
	t.Parallel()
	regent, frr, wire := startFRRLab(t, "auto", "timer session-timeout-interval 12")
	l, flags := regent.lab, regent.flags

	t.Log("FRR's own policy, which minimises TE within 5 ms, is answered")
	regent.awaitLSP("DYN-CP2", viaR2...)

	t.Log("intents are installed")
	regent.apply(intent("kept", 100, "bounds: {delay: 1ms}"), intent("dropped", 101, "bounds: {delay: 1ms}"), intent("moved", 102, "optimize: te, bounds: {delay: 3ms}"))
	regent.pcectl("wait", "intents", "--all")
	regent.awaitLSP("kept", viaR3...)
	regent.awaitLSP("moved", viaR2...)
	frr.awaitPolicies("10", "20", "100", "101", "102")

	t.Log("a slower link moves the LSPs that it puts out of bounds, and no others")
	before := regent.sent("PCUpd")
	regent.pcectl("link", "set", "r2", "r4", "--delay", "9ms")
	regent.awaitLSP("moved", viaR3...)
	own := regent.awaitLSP("DYN-CP2", viaR3...)
	if updates := regent.sent("PCUpd") - before; updates != 2 {
		t.Errorf("sent %d updates, want 2", updates)
	}
	if bound := own.GetConstraints().GetBounds().GetDelay().AsDuration(); bound != 5*time.Millisecond {
		t.Errorf("FRR's delay bound has become %v", bound)
	}

	t.Log("a new colour comes up before the old one goes, and a delete removes the LSP")
	regent.apply(intent("moved", 103, "optimize: te, bounds: {delay: 3ms}"))
	regent.awaitLSP("moved~2", viaR3...)
	frr.awaitPolicies("10", "20", "100", "101", "103")
	regent.pcectl("delete", "intent", "moved", "--wait")
	frr.awaitPolicies("10", "20", "100", "101")

	t.Log("the history says why")
	var history regentv1.ListEventsResponse
	err := regent.read(&history, "events", "intent", "moved")
	var story []string
	for _, e := range history.GetEvents() {
		story = append(story, fmt.Sprint(e.GetSymbolicName(), " ", manifest.Word(e.GetAction()), " ", manifest.Word(e.GetCause())))
	}
	if want := []string{"moved created spec", "moved moved constraint", "moved~2 created spec", "moved removed spec", "moved~2 removed spec"}; !slices.Equal(story, want) {
		t.Errorf("the history is %q (%v), want %q", story, err, want)
	}

	t.Log("a kill and a restart touch no path")
	regent.Stop(os.Kill)
	regent = l.startReplica(pceA, flags...)
	regent.pcectl("wait", "intents", "--all")
	// Whatever the restart would send is queued before this, which FRR takes a while to answer.
	regent.apply(intent("marker", 104, "optimize: igp"))
	regent.pcectl("wait", "intent", "marker")
	regent.pcectl("delete", "intent", "marker", "--wait")
	if changes := regent.sent("PCInitiate", "PCUpd", "PCRep"); changes != 2 {
		t.Errorf("sent %d changes, want only the marker's 2", changes)
	}

	t.Log("a long outage erases the paths; an intent is deleted meanwhile")
	regent.Stop(os.Kill)
	frr.awaitPolicies("10", "20 empty", "100 empty", "101 empty")
	unreachable := l.startReplica("127.0.0.1", flags...)
	unreachable.pcectl("delete", "intent", "dropped")
	if pending := unreachable.pcectl("get", "pending-deletes"); !strings.Contains(pending, "dropped") {
		t.Errorf("the pending deletes are:\n%s", pending)
	}
	unreachable.Stop(os.Kill)

	regent = l.startReplica(pceA, flags...)
	regent.pcectl("wait", "intent", "kept", "--timeout", "90s")
	regent.awaitLSP("kept", viaR3...)
	regent.awaitLSP("DYN-CP2", viaR3...)
	frr.awaitPolicies("10", "20", "100")
	testenv.Eventually(t, func() error {
		if replies := regent.sent("PCRep"); replies != 3 {
			return fmt.Errorf("%d requests are answered, want FRR's own and one for each emptied LSP", replies)
		}
		return nil
	})

	t.Log("FRR is still listening, and never had an unbounded path for the kept intent")
	regent.apply(intent("last", 105, "optimize: delay"))
	regent.awaitLSP("last", viaR3...)
	regent.awaitLSP("kept", viaR3...)
	if !frr.Alive() {
		t.Fatal("pathd has died")
	}
	testenv.Eventually(t, func() error {
		if names := wire.sent("pcep", "pcep.tlv.symbolic-path-name"); !slices.Contains(names, "last") {
			return fmt.Errorf("the capture has only the names %q", names)
		}
		return nil
	})
	if labels := wire.repliedLabels(); !slices.Equal(labels, []string{"16002 16004", "16003 16004"}) {
		t.Errorf("replies carried the labels %q, want only those of FRR's own policy", labels)
	}
	// tshark 4.0 reads on past the end of any range of association IDs, which RFC 8800 wants in the Open.
	const faulty = `!pcep.op_conf_assoc_range.range && (_ws.malformed || (pcep && _ws.expert.group in {"Malformed", "Protocol", "Undecoded"}))`
	if bad := wire.sent(faulty, "frame.number"); len(bad) > 0 {
		t.Errorf("tshark finds fault with the frames %v", bad)
	}
	t.Log("pcectl decodes the capture")
	if text, _ := output("", program("pcectl"), "decode", wire.file); !strings.Contains(text, "PCInitiate") || !strings.Contains(text, "moved~2") {
		t.Errorf("pcectl decode printed:\n%s", text)
	}
}

func tightPolicy(color int) []string {
	return []string{
		fmt.Sprintf("policy color %d endpoint 10.0.0.4", color), fmt.Sprintf("name TIGHT%d", color),
		"candidate-path preference 1 name CP dynamic", "metric bound pd 500 required",
	}
}

func TestFRRGetsAPathOnceThereIsOne(t *testing.T) {
	t.Parallel()
	regent, frr, _ := startFRRLab(t, "frr", "timer pcep-request 1")
	regent.awaitLSP("DYN-CP2", viaR2...)

	t.Log("left unanswered, FRR delegates the policy")
	frr.configure(tightPolicy(30)...)
	testenv.Eventually(t, func() error {
		lsp := new(regentv1.Lsp)
		if err := regent.get(lsp, "lsp", "r1/TIGHT30-CP"); err != nil {
			return err
		}
		if !strings.Contains(lsp.GetReason(), "the best is 600") {
			return fmt.Errorf("the reason is %q", lsp.GetReason())
		}
		return nil
	})
	frr.awaitPolicies("10", "20", "30 empty")

	regent.pcectl("link", "set", "r3", "r4", "--delay", "100us")
	regent.awaitLSP("TIGHT30-CP", viaR3...)
	frr.awaitPolicies("10", "20", "30")
}

func TestFRRSurvivesNoPathAndClashes(t *testing.T) {
	t.Parallel()
	regent, frr, _ := startFRRLab(t, "auto")
	regent.awaitLSP("DYN-CP2", viaR2...)
	frr.configure(tightPolicy(30)...)
	testenv.Eventually(t, func() error {
		if replies := regent.sent("PCRep"); replies != 2 {
			return fmt.Errorf("%d requests are answered", replies)
		}
		return nil
	})

	t.Log("an intent named like FRR's own policy changes nothing, even when deleted")
	regent.apply(intent("DYN-CP2", 100, "optimize: delay"))
	regent.pcectl("wait", "intent", "DYN-CP2", "--for", "conflict")
	regent.pcectl("delete", "intent", "DYN-CP2", "--wait")

	t.Log("two intents swap colours, though FRR has room for one LSP of each")
	regent.apply(intent("x", 101, "optimize: delay"), intent("y", 102, "optimize: te"))
	regent.pcectl("wait", "intents", "--all")
	regent.apply(intent("x", 102, "optimize: delay"), intent("y", 101, "optimize: te"))
	regent.pcectl("wait", "intents", "--all")
	frr.awaitPolicies("10", "20", "30 empty", "101", "102")
	regent.awaitLSP("DYN-CP2", viaR2...)

	t.Log("more creations than FRR can take at once")
	var many []string
	for i := range 1000 {
		many = append(many, intent(fmt.Sprint("bulk-", i), 1000+i, "optimize: delay"))
	}
	regent.apply(many...)
	regent.pcectl("wait", "intents", "--all", "--timeout", "90s")
}

func TestFRRGetsItsProtectionPathOnAFailure(t *testing.T) {
	t.Parallel()
	regent, frr, _ := startFRRLab(t, "frr")
	protect := func(binding uint32) {
		t.Helper()
		regent.apply(intent("safe", 100, fmt.Sprintf(`optimize: delay, protection: {type: "1+1"}, bindingSid: %d`, binding)))
		regent.pcectl("wait", "intent", "safe")
		lsp := new(regentv1.Lsp)
		if err := regent.get(lsp, "lsp", "r1/safe"); err != nil || lsp.GetBindingSid().GetLabel() != 15001 {
			t.Fatalf("FRR reports %v (%v), want the binding SID that it was created with", lsp.GetBindingSid(), err)
		}
	}
	protect(15001)
	protect(15002)
	safe := new(regentv1.Intent)
	if err := regent.get(safe, "intent", "safe"); err != nil || safe.GetStatus().GetProtection() != regentv1.IntentStatus_PROTECTION_STATE_READY ||
		!strings.Contains(safe.GetStatus().GetReason(), "its binding SID") {
		t.Fatalf("got %v (%v)", safe.GetStatus(), err)
	}
	regent.awaitLSP("safe", viaR3...)
	regent.pcectl("link", "down", "r3", "r4")
	regent.awaitLSP("safe", viaR2...)
	frr.awaitPolicies("10", "20", "100")
}

func TestFRRLeavesADrainedLink(t *testing.T) {
	t.Parallel()
	regent, frr, _ := startFRRLab(t, "auto")
	regent.apply(intent("moved", 100, "optimize: te"))
	regent.awaitLSP("moved", viaR2...)
	regent.awaitLSP("DYN-CP2", viaR2...)
	regent.awaitLSP("EXP-CP1", viaR2...)

	_, err := output("", regent.command("link", "drain", "r2", "r4")...)
	if err == nil || !strings.Contains(err.Error(), "still has 1 LSP:\n  not-delegated (1)\n    lsp/r1/EXP-CP1") {
		t.Fatalf("want the drain to fail on FRR's explicit path alone, got %v", err)
	}
	regent.awaitLSP("moved", 16002, 16003, 16004)
	regent.awaitLSP("DYN-CP2", viaR3...)
	regent.pcectl("link", "drain", "r2", "r4", "--tolerate", "not-delegated")

	regent.pcectl("link", "undrain", "r2", "r4")
	regent.awaitLSP("moved", viaR2...)
	frr.awaitPolicies("10", "20", "100")
}
