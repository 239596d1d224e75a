package pce

import (
	"fmt"
	"slices"
	"testing"
	"time"
)

func TestWaitingChangeOvertakesAFailover(t *testing.T) {
	q := newQueue()
	early, late := intentWork("early"), intentWork("late")
	q.decided(early, time.Time{}, true)
	for i := range 10 * batchSize {
		q.add(intentWork(fmt.Sprint(i)), asNeeded)
	}
	q.add(early, asNeeded)
	q.add(late, asNeeded) // while it is being decided
	q.decided(late, time.Time{}, true)

	if batch, _ := q.takeNow(batchSize); !slices.Equal(batch[:2], []work{early, late}) {
		t.Errorf("the batch begins with %v", batch[:2])
	}
}

func TestRetriesLeaveRoomForSweepsAndNoLineOutgrowsItsWork(t *testing.T) {
	q := newQueue()
	for i := range 10 * batchSize {
		q.add(intentWork(fmt.Sprint("swept ", i)), spare)
		q.add(intentWork(fmt.Sprint("unmet ", i)), retry)
	}
	batch, _ := q.takeNow(batchSize)
	if first, last := batch[0].name, batch[len(batch)-1].name; first != "unmet 0" || last != fmt.Sprint("swept ", batchSize/4-1) {
		t.Errorf("the batch runs from %q to %q", first, last)
	}

	for range 100 * batchSize {
		w := intentWork("restless")
		q.add(w, spare)
		q.add(w, prompt)
		delete(q.laneOf, w)
	}
	if len(q.spare) > 3*q.len() {
		t.Errorf("the spare lane has %d entries for %d pieces of work", len(q.spare), q.len())
	}
}
