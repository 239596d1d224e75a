package pce

import (
	"container/heap"
	"context"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/regent-pce/regent/internal/booking"
)

// work names something to reconcile: without a router an intent, with one an LSP that
// the router configured, and with no name the router's mandates.
type work struct {
	router netip.Addr
	name   string
}

func intentWork(id string) work { return work{name: id} }

func (w work) isIntent() bool { return !w.router.IsValid() }

func (w work) key() booking.Key { return booking.Key{Router: w.router, Name: w.name} }

// A lane is how soon work is taken.
type lane uint8

const (
	// prompt is for what someone waits for.
	prompt lane = iota + 1
	// flood is for paths that new measurements may have broken, when they are too many to go ahead of anything else.
	flood
	// spare is for sweeps, which after a failover must not delay a new change.
	spare
	// retry shares spare time with sweeps. It is for what had no valid path, and may have one now.
	retry
	// asNeeded is prompt for work that has a change waiting, and otherwise spare. It is for
	// timers and delegations, of which a failover brings one for every LSP.
	asNeeded
)

// These are the parts of a batch that are kept for the lesser lanes, so that they never starve.
const floodShare, spareShare = 4, 16

// A queue holds the work that is due, in order, and the work that will be. Each
// piece is in each at most once, which bounds it by the intents and LSPs.
type queue struct {
	ready chan struct{}

	mu                          sync.Mutex
	prompt, flood, spare, retry []work
	laneOf                      map[work]lane
	pressing                    map[work]struct{} // has a change waiting
	alarms                      alarms
	// added, taken and finished count the work of the prompt lane.
	added, taken, finished uint64
	// announced and noted count news from which the loop works out the work itself.
	announced, noted uint64
	progress         chan struct{} // closed and replaced as finished grows
}

func newQueue() *queue {
	return &queue{
		ready: make(chan struct{}, 1), laneOf: map[work]lane{}, pressing: map[work]struct{}{},
		alarms: alarms{position: map[work]int{}}, progress: make(chan struct{}),
	}
}

func (q *queue) add(w work, in lane) {
	q.mu.Lock()
	q.addLocked(w, in)
	q.mu.Unlock()
	q.nudge()
}

func (q *queue) addLocked(w work, in lane) {
	if _, pressing := q.pressing[w]; pressing && in == asNeeded {
		in = prompt
	}
	switch current := q.laneOf[w]; {
	case in == prompt && current != prompt:
		q.laneOf[w], q.prompt = prompt, append(q.prompt, w)
		q.added++
	case in == flood && current != prompt && current != flood:
		q.laneOf[w], q.flood = flood, append(q.tidied(q.flood, flood), w)
	case in == retry && (current == 0 || current == spare):
		q.laneOf[w], q.retry = retry, append(q.tidied(q.retry, retry), w)
	case current == 0:
		q.laneOf[w], q.spare = spare, append(q.tidied(q.spare, spare), w)
	}
}

// tidied drops from a line the work that has changed lanes, once that is most of it.
func (q *queue) tidied(line []work, of lane) []work {
	if len(line) <= 2*len(q.laneOf)+batchSize {
		return line
	}
	kept := map[work]bool{}
	return slices.DeleteFunc(line, func(w work) bool {
		stale := q.laneOf[w] != of || kept[w]
		kept[w] = true
		return stale
	})
}

// fill adds to a batch from a line, up to limit.
func (q *queue) fill(batch []work, line *[]work, of lane, limit int) []work {
	for ; len(*line) > 0 && len(batch) < limit; *line = (*line)[1:] {
		if w := (*line)[0]; q.laneOf[w] == of { // or else it has changed lanes
			delete(q.laneOf, w)
			batch = append(batch, w)
		}
	}
	return batch
}

// advance moves work that is in the prompt lane to its head. Only the caller of take may call it.
func (q *queue) advance(works []work) {
	ahead := make(map[work]bool, len(works))
	for _, w := range works {
		ahead[w] = true
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	q.prompt = slices.Concat(works, slices.DeleteFunc(q.prompt, func(w work) bool { return ahead[w] }))
}

// len returns how much work is due.
func (q *queue) len() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return len(q.laneOf)
}

func (q *queue) promptLen() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return len(q.prompt)
}

// urgentLen returns about how much work a change or a repair is waiting for.
func (q *queue) urgentLen() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return len(q.prompt) + len(q.flood)
}

func (q *queue) spareLen() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return len(q.spare)
}

// announce says that there is news, which the loop will find in the world.
func (q *queue) announce() {
	q.mu.Lock()
	q.announced++
	q.mu.Unlock()
	q.nudge()
}

// news returns how much has been announced.
func (q *queue) news() uint64 {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.announced
}

// nudge makes take return, even without work.
func (q *queue) nudge() {
	select {
	case q.ready <- struct{}{}:
	default:
	}
}

// decided replaces the time at which w next becomes due by itself, where zero is never, and
// whether it has a change waiting. Only the caller of take may call it.
func (q *queue) decided(w work, at time.Time, pressing bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if delete(q.pressing, w); pressing {
		q.pressing[w] = struct{}{}
	}
	if pressing && q.laneOf[w] == spare { // news came while it was being decided
		q.addLocked(w, prompt)
	}
	if i, ok := q.alarms.position[w]; ok {
		heap.Remove(&q.alarms, i)
	}
	if !at.IsZero() {
		heap.Push(&q.alarms, alarm{w, at})
	}
}

// take waits until there may be something to do or one of some times has come, where zero is
// never. It returns up to limit pieces of work, and the caller must then call finish.
func (q *queue) take(ctx context.Context, limit int, times ...time.Time) ([]work, error) {
	batch, first := q.takeNow(limit)
	if len(batch) > 0 {
		return batch, ctx.Err()
	}
	for _, at := range times {
		if first.IsZero() || (!at.IsZero() && at.Before(first)) {
			first = at
		}
	}
	var due <-chan time.Time
	if !first.IsZero() {
		due = time.After(time.Until(first))
	}
	select {
	case <-q.ready:
	case <-due:
	case <-ctx.Done():
	}
	batch, _ = q.takeNow(limit)
	return batch, ctx.Err()
}

func (q *queue) takeNow(limit int) (batch []work, nextAlarm time.Time) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for now := time.Now(); q.alarms.Len() > 0 && !q.alarms.list[0].at.After(now); {
		q.addLocked(heap.Pop(&q.alarms).(alarm).work, asNeeded)
	}
	urgent := limit - limit/spareShare
	n := min(urgent-min(limit/floodShare, len(q.flood)), len(q.prompt))
	batch, q.prompt, q.taken = q.prompt[:n:n], q.prompt[n:], q.taken+uint64(n)
	for _, w := range batch {
		delete(q.laneOf, w)
	}
	batch = q.fill(batch, &q.flood, flood, urgent)
	if n = len(batch); n > 0 {
		limit = n + limit/spareShare // a batch is acted on only once all of it is decided
	}
	batch = q.fill(batch, &q.retry, retry, limit-(limit-n)/4)
	batch = q.fill(batch, &q.spare, spare, limit)
	if len(batch) == 0 && q.alarms.Len() > 0 {
		nextAlarm = q.alarms.list[0].at
	}
	return batch, nextAlarm
}

// finish says that the work last taken has been done, and that of so much news added.
func (q *queue) finish(news uint64) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.finished, q.noted = q.taken, news
	close(q.progress)
	q.progress = make(chan struct{})
}

// flush waits until the prompt work that is queued or announced now has been done, or ctx ends.
func (q *queue) flush(ctx context.Context) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.await(ctx, &q.noted, q.announced)
	q.await(ctx, &q.finished, q.added)
}

// await needs mu, and lets go of it while it waits.
func (q *queue) await(ctx context.Context, count *uint64, target uint64) {
	for *count < target && ctx.Err() == nil {
		progress := q.progress
		q.mu.Unlock()
		select {
		case <-progress:
		case <-ctx.Done():
		}
		q.mu.Lock()
	}
}
