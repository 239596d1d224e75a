package reconcile

import (
	"testing"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/booking"
)

func TestAGistTellsANewSpecFromTheSame(t *testing.T) {
	m := Memory{holder: 7}
	for i, c := range []struct {
		endpoint    string
		respecified bool
	}{{"a", false}, {"a", false}, {"b", true}, {"b", false}, {"a", true}} {
		if m.specify(&regentv1.PathSpec{Endpoint: c.endpoint}); m.respecified != c.respecified || m.holder != 7 {
			t.Errorf("spec %d leaves %+v", i, m)
		}
		if _, whole := m.Gist(); whole == c.respecified {
			t.Errorf("after spec %d, whether a gist will do = %v", i, whole)
		}
		m.respecified, m.unmet = false, false
		gist, _ := m.Gist()
		m = gist.Memory()
	}
	if _, whole := (&Memory{Booking: new(booking.Booking)}).Gist(); whole {
		t.Error("a gist would lose a booking")
	}
}
