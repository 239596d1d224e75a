package session_test

import (
	"bytes"
	"testing"
	"testing/synctest"

	"github.com/regent-pce/regent/pkg/pcep"
	"github.com/regent-pce/regent/pkg/pcep/session"
)

func TestOnlyABurstWaitsForATurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		turns := make(chan struct{}, 1)
		p := establish(t, session.Config{Turns: turns}, timers(30, 120))
		expect := func(when string, handled, taken int) {
			t.Helper()
			if synctest.Wait(); len(p.handled) != handled || len(turns) != taken {
				t.Errorf("%s: %d messages are handled and %d turns taken, want %d and %d", when, len(p.handled), len(turns), handled, taken)
			}
		}
		turns <- struct{}{}
		p.send(report(1))
		expect("after one message", 1, 1)

		// It ends in the middle of a message, as a slow peer's may.
		p.write(append(append(bytes.Repeat(encode(t, keepalive), 200), encode(t, report(2))...), encode(t, report(3))[:pcep.HeaderLength]...))
		expect("while another has the turn", 1, 1)
		<-turns
		expect("after its own turn", 2, 0)
	})
}
