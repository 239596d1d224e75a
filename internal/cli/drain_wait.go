package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"google.golang.org/grpc/codes"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/manifest"
)

const (
	drainPoll = 250 * time.Millisecond
	// A drain is given up once it has been blocked for blockedFor, or for blockedByRouterFor if
	// that may be a router or a BGP-LS speaker that is reconnecting, or a change that is being retried.
	blockedFor         = 500 * time.Millisecond
	blockedByRouterFor = 15 * time.Second
	// namedOfEach is how many LSPs are named for each obstacle.
	namedOfEach = 10
)

// A drainWatch follows one drain to its end.
type drainWatch struct {
	*client
	tolerated []regentv1.RemainingLsp_Obstacle
	last      *regentv1.Drain // nil until it has been read
	line      *statusLine
	// shown is the last progress shown, at shownAt.
	shown   string
	shownAt time.Time
}

// awaitDrains fails unless, within patience, only tolerated LSPs remain. No patience means no limit.
func (c *client) awaitDrains(ctx context.Context, names []string, patience time.Duration, tolerated []regentv1.RemainingLsp_Obstacle) error {
	var deadline time.Time
	if patience > 0 {
		deadline = time.Now().Add(patience)
	}
	var failures []error
	for _, name := range names {
		w := &drainWatch{client: c, tolerated: tolerated, line: newStatusLine(c.app.stderr)}
		ended, err := w.follow(ctx, name, deadline)
		w.line.erase()
		if err == nil {
			err = w.conclude(ctx, when(!ended, fmt.Sprintf("timed out after %v; ", patience)))
		}
		failures = append(failures, err)
	}
	return errors.Join(failures...)
}

// follow outlasts a replica that does not answer for a while, as in a failover.
func (w *drainWatch) follow(ctx context.Context, name string, deadline time.Time) (ended bool, err error) {
	var blockedSince time.Time
	for {
		d, err := w.GetDrain(ctx, &regentv1.GetDrainRequest{Name: name})
		late := !deadline.IsZero() && time.Now().After(deadline)
		switch state := d.GetStatus().GetState(); {
		case hasCode(err, codes.NotFound):
			return false, fmt.Errorf("%s was ended during the wait", drains.ref(strings.TrimPrefix(name, drainPrefix)))
		case err != nil && (late || (!hasCode(err, codes.Unavailable) && !hasCode(err, codes.DeadlineExceeded))):
			return false, fmt.Errorf("%w\nthe drain goes on; see 'pcectl get drains'", err)
		case err != nil:
			blockedSince = time.Time{}
			w.show("waiting for the controller to answer")
		case state == regentv1.DrainStatus_STATE_DRAINING:
			w.last, blockedSince = d, time.Time{}
			w.show(fmt.Sprintf("%s: %s left%s", drainTarget(d), lspCount(d.GetStatus().GetRemainingCount()), aside(drainCounts(d.GetStatus()))))
		default:
			if w.last = d; blockedSince.IsZero() {
				blockedSince = time.Now()
			}
			if late || time.Since(blockedSince) >= w.grace() {
				return true, nil
			}
			hindrance := lspCount(d.GetStatus().GetBlockedCount()) + " blocked"
			if state == regentv1.DrainStatus_STATE_ABSENT {
				hindrance = "not in the topology"
			}
			w.show(drainTarget(d) + ": " + hindrance)
		}
		if late {
			return false, nil
		}
		if err := sleep(ctx, drainPoll); err != nil {
			return false, err
		}
	}
}

func lspCount(n int32) string { return noun{"LSP", "LSPs"}.count(int(n)) }

// grace is how long to go on waiting for a drain that has nothing under way.
func (w *drainWatch) grace() (grace time.Duration) {
	if w.last.GetStatus().GetState() == regentv1.DrainStatus_STATE_ABSENT {
		return blockedByRouterFor
	}
	for _, b := range w.last.GetStatus().GetBlockages() {
		switch obstacle := b.GetObstacle(); {
		case slices.Contains(w.tolerated, obstacle):
		case obstacle == regentv1.RemainingLsp_OBSTACLE_ROUTER_AWAY, obstacle == regentv1.RemainingLsp_OBSTACLE_REFUSED:
			return blockedByRouterFor
		default:
			grace = blockedFor
		}
	}
	return grace
}

// show draws one line again on a terminal. Elsewhere it adds a line every few seconds.
func (w *drainWatch) show(progress string) {
	const betweenLines = 5 * time.Second
	switch {
	case progress == w.shown:
		return
	case w.line.visible():
		w.line.draw(progress)
	case time.Since(w.shownAt) < betweenLines:
		return
	default:
		w.app.note("%s", progress)
	}
	w.shown, w.shownAt = progress, time.Now()
}

// conclude says how the drain has ended. timedOut starts the error, if it has not.
func (w *drainWatch) conclude(ctx context.Context, timedOut string) error {
	d, status := w.last, w.last.GetStatus()
	if status.GetState() == regentv1.DrainStatus_STATE_ABSENT {
		return fmt.Errorf("%s has left the topology, so its LSPs cannot be counted; it stays drained", drainTarget(d))
	}
	var lines strings.Builder
	var obstacles []string
	failed := timedOut != ""
	for _, b := range status.GetBlockages() {
		failed = failed || !slices.Contains(w.tolerated, b.GetObstacle())
		obstacles = append(obstacles, manifest.Word(b.GetObstacle()))
		lines.WriteString(w.name(ctx, manifest.Word(b.GetObstacle()), "obstacle = "+b.GetObstacle().String(), b.GetLspCount()))
	}
	lines.WriteString(w.name(ctx, "moving", "state = MOVING", status.GetMovingCount()))
	lines.WriteString(w.name(ctx, "waiting", "state = WAITING", status.GetWaitingCount()))
	switch remaining := lspCount(status.GetRemainingCount()); {
	case failed:
		syncing := when(status.GetSyncingRouterCount() > 0 || status.GetAwaitingRouters(), ", and not every router has reported its own")
		accept := when(timedOut == "", ", or accept this with --tolerate "+strings.Join(obstacles, ","))
		return fmt.Errorf("%s%s still has %s%s:%s\nthe drain goes on; see 'pcectl describe drain %s'%s",
			timedOut, drainTarget(d), remaining, syncing, lines.String(), drainID(d), accept)
	case status.GetRemainingCount() > 0:
		for line := range strings.Lines(fmt.Sprintf("%s drained, but for %s:%s", drainTarget(d), remaining, lines.String())) {
			w.app.say("%s", strings.TrimSuffix(line, "\n"))
		}
	default:
		w.app.say("%s drained", drainTarget(d))
	}
	return nil
}

// name returns lines, each after a newline, for the first of the count LSPs that a filter selects.
func (w *drainWatch) name(ctx context.Context, heading, filter string, count int32) string {
	if count == 0 {
		return ""
	}
	// Without the names, the count still tells the operator that the drain is not done.
	page, _ := w.ListRemainingLsps(ctx, &regentv1.ListRemainingLspsRequest{Parent: w.last.GetName(), Filter: filter, PageSize: namedOfEach})
	lines := []string{fmt.Sprintf("\n  %s (%d)", heading, count)}
	for _, r := range page.GetRemainingLsps() {
		who := lsps.ref(remnantID(r))
		if id := strings.TrimPrefix(r.GetIntent(), intentPrefix); id != "" {
			who = intents.ref(id) + aside(when(id != r.GetSymbolicName(), r.GetSymbolicName()))
		}
		lines = append(lines, safe(who+unlessZero(r.GetReason(), func(reason string) string { return ": " + reason })))
	}
	if more := int(count) - len(page.GetRemainingLsps()); more > 0 {
		lines = append(lines, fmt.Sprintf("and %d more", more))
	}
	return strings.Join(lines, "\n    ")
}
