package reconcile

import (
	"math"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/pathcomp"
)

// restOn notes that all is well with an intent or an LSP for as long as the links of its paths stay as they
// are, and whether that is all: it may have to do with other LSPs, other links, or a better path that is on trial.
func (p *planner) restOn(m *Memory, paths ...pathcomp.Path) {
	if len(p.plan.Sends) > 0 || m.spec.GetAlgorithm() != nil || p.Engine == nil {
		return
	}
	alone := m.group == nil && p.plan.Booking == nil && p.plan.Read == nil && len(m.spec.GetExclusions()) == 0
	f := p.Engine.Footprint(paths...)
	f.Exposed, f.MaxDelay = !alone || m.review.candidate != nil || len(m.variants) > 0, maxDelay(m.spec)
	if p.plan.Footprint = f; !f.Exposed {
		m.forgetSearch(p.Version, paths[0])
	}
}

// maxDelay returns a spec's [pathcomp.Footprint.MaxDelay].
func maxDelay(spec *regentv1.PathSpec) uint32 {
	switch b := spec.GetBounds(); {
	case spec.GetMaxUtilization() != nil:
		return 0
	case b == nil:
		return math.MaxUint32
	case b.GetMinDelay() != nil || b.GetJitter() != nil || b.LossPercent != nil || len(b.GetLayers()) > 0:
		return 0
	case b.GetDelay() == nil:
		return math.MaxUint32
	default:
		return uint32(min(b.GetDelay().AsDuration().Microseconds(), math.MaxUint32-1))
	}
}
