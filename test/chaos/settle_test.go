//go:build linux

package chaos

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"google.golang.org/grpc/codes"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/sim"
	"github.com/regent-pce/regent/internal/testbed"
	"github.com/regent-pce/regent/internal/testenv"
)

// readPatience is far longer than a client's, so that a busy machine can still be seen to settle.
const readPatience = 15 * time.Second

// settle waits until the routers have exactly what the intents ask for, and every running
// replica says so. What it reads joins the history, which ties it to the acknowledged writes.
func (w *world) settle() {
	w.t.Helper()
	began, logged := time.Now(), time.Now()
	testenv.Eventually(w.t, func() error {
		w.checkAlive()
		start := time.Now()
		var intents map[string]*regentv1.Intent
		for _, r := range w.replicas {
			if !r.running() {
				continue
			}
			var err error
			if intents, err = w.readIntents(r.api.Load()); err == nil {
				err = errors.Join(w.compare(intents), w.checkStatus(r.api.Load(), intents))
			}
			if err != nil {
				if time.Since(logged) > leaseTTL {
					w.log.printf("waiting", "at %s: %v", r.name, err)
					logged = time.Now()
				}
				return fmt.Errorf("at %s: %w", r.name, err)
			}
		}
		for number := range intentCount {
			out := output{version: w.history.versionOf(intents[intentID(number)])}
			if out.version == "" {
				out.code = codes.NotFound
			}
			w.history.add(len(w.clients), start, input{verb: get, id: intentID(number)}, out)
		}
		return nil
	})
	w.announce("settled after %v", time.Since(began).Round(time.Millisecond))
}

func (w *world) checkAlive() {
	w.t.Helper()
	for _, r := range w.replicas {
		if r.process != nil && !r.process.Alive() {
			w.t.Fatalf("the replica %s has exited by itself", r.name)
		}
	}
}

func (w *world) readIntents(api *testbed.Client) (map[string]*regentv1.Intent, error) {
	ctx, cancel := context.WithTimeout(w.t.Context(), readPatience)
	defer cancel()
	list, err := api.ListIntents(ctx, &regentv1.ListIntentsRequest{PageSize: 1000})
	if list.GetStale() {
		err = errors.New("the intents are stale")
	}
	intents := map[string]*regentv1.Intent{}
	for _, intent := range list.GetIntents() {
		intents[strings.TrimPrefix(intent.GetName(), "intents/")] = intent
	}
	return intents, err
}

// compare holds the routers' own word against the intents.
func (w *world) compare(intents map[string]*regentv1.Intent) error {
	var faults []error
	missing := map[string]bool{}
	for id := range intents {
		missing[id] = id != configured[0].Name
	}
	for _, router := range w.network.Routers() {
		var foreign []string
		for _, lsp := range router.LSPs() {
			id, _, _ := strings.Cut(lsp.Name, "~")
			switch spec := intents[id].GetSpec(); {
			case !lsp.Initiated || strings.HasPrefix(id, "strange"):
				if foreign = append(foreign, lsp.Name); !lsp.Up {
					faults = append(faults, fmt.Errorf("%s's %s is down", router.Name(), lsp.Name))
				}
			case !missing[id] || spec.GetHeadend() != router.Name() || spec.GetColor() != lsp.Color:
				faults = append(faults, fmt.Errorf("%s has %s, of colour %d, which no intent wants", router.Name(), lsp.Name, lsp.Color))
			default:
				if missing[id] = false; !lsp.Up || !lsp.Delegated || !slices.Equal(lsp.Labels, labelsFor(spec)) {
					faults = append(faults, fmt.Errorf("%s has %+v for %v", router.Name(), lsp, spec))
				}
			}
		}
		want := len(configured)
		if slices.Contains(shared, router.Name()) {
			want++
		}
		if len(foreign) != want {
			faults = append(faults, fmt.Errorf("of others' LSPs, %s has only %q", router.Name(), foreign))
		}
	}
	for id, absent := range missing {
		if absent {
			faults = append(faults, fmt.Errorf("no router has %s: %v", id, intents[id].GetStatus()))
		}
	}
	return errors.Join(faults...)
}

func labelsFor(spec *regentv1.PathSpec) []uint32 {
	if spec.GetObjectives()[0].GetMetric() == regentv1.Metric_METRIC_DELAY {
		return testbed.FanLabels("fast")
	}
	return testbed.FanLabels("cheap")
}

func (w *world) checkStatus(api *testbed.Client, intents map[string]*regentv1.Intent) error {
	var faults []error
	for id, intent := range intents {
		want := regentv1.IntentStatus_STATE_INSTALLED
		if id == configured[0].Name {
			want = regentv1.IntentStatus_STATE_CONFLICT
		}
		if status := intent.GetStatus(); status.GetState() != want || status.GetObservedGeneration() != intent.GetGeneration() {
			faults = append(faults, fmt.Errorf("%s is %v: %s", id, status.GetState(), status.GetReason()))
		}
	}
	ctx, cancel := context.WithTimeout(w.t.Context(), readPatience)
	defer cancel()
	deletes, err := api.ListPendingDeletes(ctx, &regentv1.ListPendingDeletesRequest{})
	for _, pending := range deletes.GetPendingDeletes() {
		faults = append(faults, fmt.Errorf("the delete of %s is pending: %s", pending.GetLsp(), pending.GetReason()))
	}
	status, statusErr := api.GetStatus(ctx, &regentv1.GetStatusRequest{})
	if leader := w.election.leader(); status.GetLeader() != leader || int(status.GetSyncedSessions()) != len(headends) {
		faults = append(faults, fmt.Errorf("%s leads, and the status is %v", leader, status))
	}
	return errors.Join(append(faults, err, statusErr)...)
}

// harmDone finds the commands that no fault excuses, whatever was put right later.
func (w *world) harmDone() (findings []string) {
	for _, violation := range w.network.Violations() {
		findings = append(findings, "a rule of PCEP was broken: "+violation.String())
	}
	installed := map[string]bool{}
	for _, c := range w.network.Commands() {
		asks := c.Op == sim.Control || c.Op == sim.Adopt
		var harm string
		switch kind, _, _ := strings.Cut(c.Name, "-"); {
		case c.PCE == w.stranger:
		case kind == "static" || kind == "strange":
			harm = "it is someone else's"
		case kind == "requested" && w.restarted[c.Router] && c.Op != sim.Create && c.Op != sim.Remove: // it lost its path
		case c.OtherPath && !strings.HasPrefix(kind, "i"): // a client's LSP can move while a request is on its way
			harm = "a request for control must repeat the path"
		case (kind == "delegated" || kind == "requested") && !asks:
			harm = "it is the router's, and its path is right"
		case kind != "steady" || asks:
		case c.Op != sim.Create || (installed[c.Name] && !w.restarted[c.Router] && !routers[c.Router].DropInitiated):
			harm = "it was right, and its intent never changed"
		default:
			installed[c.Name] = true
		}
		if harm != "" {
			findings = append(findings, fmt.Sprintf("at %s, %v: %s", c.Time.Format(clockFormat), c, harm))
		}
	}
	return findings
}
