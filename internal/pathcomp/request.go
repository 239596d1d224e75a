// Package pathcomp finds the best SR-MPLS, SRv6 or RSVP-TE path for a request, and
// tells what a given one does. docs/path-computation.md states the semantics.
package pathcomp

import (
	"net/netip"

	"github.com/regent-pce/regent/internal/route"
	"github.com/regent-pce/regent/internal/ted"
)

// A Request says what a path must achieve.
type Request struct {
	From, To  ted.NodeID
	Setup     Setup
	Algorithm *Algorithm // nil uses the SIDs of algorithm 0
	MSD       int        // the session's limit for Setup, or 0; the topology's limits apply too

	Function   Function // comes before the objectives
	Objectives []Metric // later ones only break ties; empty means IGP
	Bounds     Values   // inclusive

	Bandwidth float64 // bits a second that must be free on every link
	Priority  uint8   // the setup priority, from 0, the strongest, to 7
	// Free returns the bits a second that this LSP could take on a link: what is
	// not booked at Priority or stronger, its own booking aside. It is negative if
	// that is unknown, and must not change during a call to the engine. If Free is
	// nil, the topology's unreserved bandwidth is used.
	Free func(ted.LinkID) float64

	// Inclusive limits in percent, or nil (LBU and LRBU, RFC 8233 §3.2).
	MaxUtilization, MaxReservedUtilization *float64

	Affinities ted.AffinityRule
	Exclusions []Exclusion
	Waypoints  []Waypoint
	Protection Protection
	// DespiteDrains lets the path use drained links and nodes.
	DespiteDrains bool

	Explicit  []Hop       // the path, if the operator gives it
	Installed []route.Hop // what the router now has, which wins a tie
}

// Setup is how a path is signalled (RFC 8408).
type Setup uint8

// The setup types.
const (
	SRMPLS Setup = iota
	SRv6
	RSVPTE
)

func (s Setup) String() string { return [...]string{"SR-MPLS", "SRv6", "RSVP-TE"}[s] }

// Application returns whose link attributes a path of this type goes by.
func (s Setup) Application() ted.Application {
	if s == RSVPTE {
		return ted.RSVPTE
	}
	return ted.SRPolicy
}

// An Algorithm constraint keeps a path to an SR algorithm's SIDs and links (RFC 9933).
type Algorithm struct {
	ID     uint8
	Strict bool // if not, a path without the constraint is better than none
	// FilterSIDs takes only a Flexible Algorithm's SIDs and links. The objectives and the links'
	// metrics are then those of any other request, as they always are in algorithms 0 and 1.
	FilterSIDs bool
}

// A Function is an objective function (RFC 5541, RFC 8233).
type Function uint8

// The objective functions. The last four judge a path by its worst link.
const (
	MinCost                Function = iota // MCP
	MinLoss                                // MPLP
	MinLoad                                // MLP
	MaxResidualBandwidth                   // MBP
	MinUtilization                         // MUP
	MinReservedUtilization                 // MRUP
)

// Protection says whether to use SIDs that have a local backup path (RFC 9488).
// RSVP-TE leaves that to the routers.
type Protection uint8

// The four cases.
const (
	UnprotectedPreferred Protection = iota
	UnprotectedMandatory
	ProtectedPreferred
	ProtectedMandatory
)

// An Exclusion is some things that no branch may touch (RFC 5521).
type Exclusion struct {
	Name       string // for explanations, such as "node b"
	Nodes      []ted.NodeID
	Links      []ted.LinkID
	SRLGs      []uint32
	BestEffort bool // avoid them if possible
}

// A Waypoint is a node that every branch must pass (RFC 7896).
type Waypoint struct {
	Node   ted.NodeID
	Strict bool       // it is one link from the waypoint before
	Addr   netip.Addr // as in Hop; only a strict waypoint heeds it
}

// A Hop is one step of an explicit path.
type Hop struct {
	Node    ted.NodeID
	SID     route.Hop // if not zero, the hop is this SID and the other fields are ignored
	Loose   bool      // reach Node along the IGP's shortest paths
	Link    ted.LinkID
	HasLink bool       // Link is the one to cross
	Addr    netip.Addr // what Node was named by, if an address; an interface's picks the link
}

func (h Hop) isSID() bool { return h.SID.Kind() != route.Unknown }
