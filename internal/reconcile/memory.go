package reconcile

import (
	"net/netip"
	"time"

	"google.golang.org/protobuf/proto"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/booking"
	"github.com/regent-pce/regent/internal/route"
)

// Memory is what is carried from one decision about an LSP to the next. Losing it
// costs a search and moves no valid path. The zero Memory is ready.
type Memory struct {
	// Booking is the last Plan's that was put in the ledger.
	Booking *booking.Booking
	// Urged is set from the operator's call to re-optimise until the router has the best path.
	Urged bool

	spec *regentv1.PathSpec
	// specDigest stands for the spec in a memory that comes from a Gist.
	specDigest uint64
	// respecified is set from a change of spec until the router has the best path for it.
	respecified bool
	// unmet is set from a change of spec until a path has met it, in a group too.
	unmet bool
	// unbooked is set if some spec had no bandwidth, so that having no booking says that the LSP has none.
	unbooked bool
	search   *search // nil until there has been one, which for most LSPs that a router reports is never
	review   review
	planting *planting
	// replanted is the whole new tree that was last chosen for a change of spec or an urge.
	replanted route.Tree
	// leafNames has the endpoint that each of a tree's leaves was last known to be.
	leafNames map[netip.Addr]string
	// variants are for the intent's other LSPs, and for the spec with less in it.
	variants map[string]*Memory
	// group is the memory of the group that it is in, which for a protected intent is protection.
	group, protection *groupMemory

	// endpoint is where a delegated LSP that reports none was last seen to lead.
	endpoint string
	// holder is the session that held a router's own LSP, until the router takes it back.
	holder uint64
	// borrowed is when the operator last asked to borrow the LSP.
	borrowed time.Time
	// awaySince is when a router's own LSP was first found without its router.
	awaySince time.Time

	// creates counts the creates since this replica made the LSP's claim, if claimedHere.
	claimedHere bool
	creates     int
	lastCreate  createMark
}

// A createMark tells a new create from the same one decided again: by its session, and the attempt before it.
type createMark struct {
	session uint64
	after   time.Time
}

func (m *Memory) variant(name string) *Memory {
	if m.variants[name] == nil {
		if m.variants == nil {
			m.variants = map[string]*Memory{}
		}
		m.variants[name] = new(Memory)
	}
	return m.variants[name]
}

// takeUrge reports, once, whether the spec has changed or the operator wants the best path.
// A member of a group leaves that to the group.
func (m *Memory) takeUrge(spec *regentv1.PathSpec) bool {
	m.specify(spec)
	urged := m.Urged || m.respecified
	m.Urged, m.respecified = false, false
	return urged
}

func (p *planner) join(m *Memory, group *groupMemory) {
	if m.group != group {
		p.leaveGroup(m)
		m.group = group
	}
}

func (m *Memory) specify(spec *regentv1.PathSpec) {
	had := m.spec != nil || m.specDigest != 0
	same := m.spec == spec || (m.spec != nil && proto.Equal(m.spec, spec)) || (m.spec == nil && had && m.specDigest == digestOf(spec))
	if !same {
		m.respecified, m.review, m.search = had || m.respecified, review{}, nil
		m.unmet, m.planting, m.specDigest = had, nil, 0
	}
	m.spec, m.unbooked = spec, m.unbooked || spec.GetBandwidthBps() == 0
}
