package pcep

import "net/netip"

// StatefulCapability announces stateful operation (RFC 8231 §7.1.1).
type StatefulCapability struct {
	Update   bool // U
	Initiate bool // I (RFC 8281 §4.1)
	Color    bool // C (RFC 9863 §3.1)
	Relax    bool // R: the P and I flags count in stateful messages (RFC 9753 §3.1)
	// The flags N, M and P: reports, updates and creations of P2MP LSPs (RFC 8623 §5.2).
	P2MP, P2MPUpdate, P2MPInitiate bool

	UnknownFlags uint32
}

const (
	tlvStatefulCapability = 16

	statefulUpdate   = 0x001
	statefulInitiate = 0x004
	statefulColor    = 0x800
	statefulRelax    = 0x4000
)

func decodeStatefulCapability(b []byte) *StatefulCapability {
	flags := be.Uint32(b)
	return &StatefulCapability{
		Update: flags&statefulUpdate != 0, Initiate: flags&statefulInitiate != 0, Color: flags&statefulColor != 0,
		Relax: flags&statefulRelax != 0,
		P2MP:  flags&statefulP2MP != 0, P2MPUpdate: flags&statefulP2MPUpdate != 0, P2MPInitiate: flags&statefulP2MPInitiate != 0,
		UnknownFlags: flags &^ (statefulUpdate | statefulInitiate | statefulColor | statefulRelax | statefulP2MP | statefulP2MPUpdate | statefulP2MPInitiate),
	}
}

func (c *StatefulCapability) encode(e *encoder) {
	if c != nil {
		e.uint32TLV(tlvStatefulCapability, c.UnknownFlags|
			bit(c.P2MP, statefulP2MP)|bit(c.P2MPUpdate, statefulP2MPUpdate)|bit(c.P2MPInitiate, statefulP2MPInitiate)|
			bit(c.Update, statefulUpdate)|bit(c.Initiate, statefulInitiate)|bit(c.Color, statefulColor)|bit(c.Relax, statefulRelax))
	}
}

// SRP ties a PCE's request to the reports and errors that answer it (RFC 8231 §7.2).
type SRP struct {
	ObjectFlags
	ID             uint32 // 0 in a report that answers nothing; 0xFFFFFFFF is reserved
	Remove         bool   // R (RFC 8281 §5.2)
	ControlRequest bool   // C: the PCE asks for the delegation (RFC 8741 §3)
	SetupType      SetupType

	UnknownFlags uint32
	UnknownTLVs  []RawTLV
}

const (
	srpRemove         = 0x1
	srpControlRequest = 0x2
)

func (d *decoder) srp(o object) *SRP {
	b, rest := d.head(o, 8)
	flags := be.Uint32(b)
	s := d.srps.next()
	*s = SRP{
		ObjectFlags: o.ObjectFlags, ID: be.Uint32(b[4:]),
		Remove: flags&srpRemove != 0, ControlRequest: flags&srpControlRequest != 0,
		UnknownFlags: flags &^ (srpRemove | srpControlRequest),
	}
	s.SetupType, s.UnknownTLVs = d.setupTypeTLVs(rest)
	return s
}

func (s *SRP) flags() uint32 {
	return s.UnknownFlags | bit(s.Remove, srpRemove) | bit(s.ControlRequest, srpControlRequest)
}

func (s *SRP) encode(e *encoder) {
	if s == nil {
		return
	}
	start := e.beginObject(classSRP, 1, s.ObjectFlags)
	e.uint32(s.flags())
	e.uint32(s.ID)
	s.SetupType.encode(e)
	e.endObject(start, s.UnknownTLVs)
}

// MaxPLSPID is the highest PLSP-ID that can name an LSP.
const MaxPLSPID = 0xFFFFE

// LSP identifies an LSP and gives its state (RFC 8231 §7.3).
type LSP struct {
	ObjectFlags
	ID             uint32 // the PLSP-ID, 20 bits
	Delegate       bool   // D
	Sync           bool   // S
	Remove         bool   // R
	Administrative bool   // A: the LSP is meant to be up
	Create         bool   // C: a PCE created it (RFC 8281 §5.3.1)
	Operational    OperationalState

	// Name is the symbolic path name, empty if absent. It may hold any bytes:
	// IOS-XR ends it with a NUL.
	Name        string
	Identifiers *LSPIdentifiers
	RSVPError   []byte  // an RSVP ERROR_SPEC or USER_ERROR_SPEC object
	Color       *uint32 // RFC 9863 §3.2
	Bindings    []Binding
	// CiscoBinding is the binding label in the pre-standard TLV 65505, which IOS-XR
	// and FRR use. It is 0 if absent.
	CiscoBinding uint32
	ErrorCode    LSPErrorCode // 0 if absent
	// NoPath says why an update has an empty ERO (RFC 8800 §5.6). Only the fields
	// of its NO-PATH-VECTOR TLV are sent.
	NoPath *NoPath

	// The flags N, F and E of RFC 8623 §7.1. They mean nothing in a request or response.
	P2MP, Fragment, Compressed bool

	UnknownFlags uint16 // 12 bits
	UnknownTLVs  []RawTLV
}

// LSPIdentifiers names one incarnation of an LSP (RFC 8231 §7.3.1). Its
// addresses are all IPv4 or all IPv6; one that is not set is sent as zeros.
type LSPIdentifiers struct {
	Sender           netip.Addr
	Endpoint         netip.Addr
	ExtendedTunnelID netip.Addr
	LSPID            uint16
	TunnelID         uint16
	// P2MPID is what a P2MP LSP has in place of an Endpoint (RFC 8623 §7.1.1).
	P2MPID uint32
}

// OperationalState is the state of an LSP in a report.
type OperationalState uint8

// The states of RFC 8231 §7.3.
const (
	StateDown      OperationalState = 0
	StateUp        OperationalState = 1
	StateActive    OperationalState = 2
	StateGoingDown OperationalState = 3
	StateGoingUp   OperationalState = 4
)

var stateNames = map[OperationalState]string{
	StateDown: "down", StateUp: "up", StateActive: "active", StateGoingDown: "going-down", StateGoingUp: "going-up",
}

func (s OperationalState) String() string { return nameOf(stateNames, s, "state") }

// LSPErrorCode says why an update failed or an LSP went down.
type LSPErrorCode uint32

// The codes of RFC 8231 §7.3.3.
const (
	LSPErrorUnknown         LSPErrorCode = 1
	LSPErrorLimitReached    LSPErrorCode = 2
	LSPErrorTooManyUpdates  LSPErrorCode = 3
	LSPErrorUnacceptable    LSPErrorCode = 4
	LSPErrorInternal        LSPErrorCode = 5
	LSPErrorShutDown        LSPErrorCode = 6
	LSPErrorPreempted       LSPErrorCode = 7
	LSPErrorSignalingFailed LSPErrorCode = 8

	LSPErrorSIDVerification LSPErrorCode = 10 // RFC 9603 §4.3.1
)

var lspErrorNames = map[LSPErrorCode]string{
	LSPErrorUnknown: "unknown reason", LSPErrorLimitReached: "too many PCE-controlled LSPs",
	LSPErrorTooManyUpdates: "too many pending updates", LSPErrorUnacceptable: "unacceptable parameters",
	LSPErrorInternal: "internal error", LSPErrorShutDown: "administratively down",
	LSPErrorPreempted: "preempted", LSPErrorSignalingFailed: "RSVP signalling failed",
	LSPErrorSIDVerification: "SID verification failed",
}

func (c LSPErrorCode) String() string { return nameOf(lspErrorNames, c, "LSP error") }

const (
	lspDelegate       = 0x01
	lspSync           = 0x02
	lspRemove         = 0x04
	lspAdministrative = 0x08
	lspStateShift     = 4
	lspCreate         = 0x80
	lspUnknownFlags   = 0x800
	lspFlagBits       = 12

	tlvName            = 17
	tlvIPv4Identifiers = 18
	tlvIPv6Identifiers = 19
	tlvLSPErrorCode    = 20
	tlvRSVPError       = 21
	tlvColor           = 67
)

func (d *decoder) lsp(o object) LSP {
	b, rest := d.head(o, 4)
	word := be.Uint32(b)
	l := LSP{
		ObjectFlags:    o.ObjectFlags,
		ID:             word >> lspFlagBits,
		Delegate:       word&lspDelegate != 0,
		Sync:           word&lspSync != 0,
		Remove:         word&lspRemove != 0,
		Administrative: word&lspAdministrative != 0,
		Create:         word&lspCreate != 0,
		Operational:    OperationalState(word >> lspStateShift & 7),
		P2MP:           word&lspP2MP != 0,
		Fragment:       word&lspFragment != 0,
		Compressed:     word&lspCompressed != 0,
		UnknownFlags:   uint16(word & lspUnknownFlags),
	}
	for t := range d.tlvs(rest) {
		d.lspTLV(&l, t)
	}
	return l
}

func (d *decoder) lspTLV(l *LSP, t tlv) {
	switch t.typ {
	case tlvName:
		if !t.repeat {
			l.Name = string(t.value)
		}
	case tlvIPv4Identifiers, tlvIPv6Identifiers:
		size := 4
		if t.typ == tlvIPv6Identifiers {
			size = 16
		}
		if b := t.value; l.Identifiers == nil && d.usable(t, 3*size+4) {
			l.Identifiers = d.identifiers.next()
			*l.Identifiers = LSPIdentifiers{
				Sender: addr(b[:size]), LSPID: be.Uint16(b[size:]), TunnelID: be.Uint16(b[size+2:]),
				ExtendedTunnelID: addr(b[size+4 : 2*size+4]), Endpoint: addr(b[2*size+4:]),
			}
		}
	case tlvIPv4P2MPIdentifiers, tlvIPv6P2MPIdentifiers:
		d.p2mpIdentifiers(l, t)
	case tlvLSPErrorCode:
		if d.usable(t, 4) {
			l.ErrorCode = LSPErrorCode(be.Uint32(t.value))
		}
	case tlvRSVPError:
		if !t.repeat {
			l.RSVPError = clone(t.value)
		}
	case tlvColor:
		if d.usable(t, 4) {
			l.Color = new(be.Uint32(t.value))
		}
	case tlvBinding:
		l.Bindings = append(l.Bindings, d.binding(t))
	case tlvCiscoBinding:
		if label := ciscoBindingLabel(t); label == 0 {
			l.UnknownTLVs = append(l.UnknownTLVs, t.raw())
		} else if l.CiscoBinding == 0 {
			l.CiscoBinding = label
		}
	case tlvNoPathVector:
		if d.usable(t, 4) {
			l.NoPath = &NoPath{}
			l.NoPath.setVector(be.Uint32(t.value))
		}
	default:
		l.UnknownTLVs = append(l.UnknownTLVs, t.raw())
	}
}

func (l *LSP) encode(e *encoder) {
	if l == nil {
		return
	}
	start := e.beginObject(classLSP, 1, l.ObjectFlags)
	e.uint32(e.fit("PLSP-ID", l.ID, 32-lspFlagBits)<<lspFlagBits |
		e.fit("LSP flags", uint32(l.UnknownFlags), lspFlagBits) |
		e.fit("operational state", uint32(l.Operational), 3)<<lspStateShift |
		bit(l.P2MP, lspP2MP) | bit(l.Fragment, lspFragment) | bit(l.Compressed, lspCompressed) |
		bit(l.Delegate, lspDelegate) | bit(l.Sync, lspSync) | bit(l.Remove, lspRemove) |
		bit(l.Administrative, lspAdministrative) | bit(l.Create, lspCreate))
	l.Identifiers.encode(e, l.Identifiers.isP2MP(l))
	e.stringTLV(tlvName, l.Name)
	if l.ErrorCode != 0 {
		e.uint32TLV(tlvLSPErrorCode, uint32(l.ErrorCode))
	}
	if len(l.RSVPError) > 0 {
		e.tlv(tlvRSVPError, l.RSVPError)
	}
	e.ciscoBinding(l.CiscoBinding) // FRR reads nothing after the TLVs below, which it does not know
	for i := range l.Bindings {
		l.Bindings[i].encode(e)
	}
	if l.Color != nil {
		e.uint32TLV(tlvColor, *l.Color)
	}
	if l.NoPath != nil {
		e.uint32TLV(tlvNoPathVector, l.NoPath.vector())
	}
	e.endObject(start, l.UnknownTLVs)
}

func (id *LSPIdentifiers) encode(e *encoder, p2mp bool) {
	if id == nil {
		return
	}
	typ, size := uint16(tlvIPv4Identifiers), 4
	if id.Sender.Is6() || id.Endpoint.Is6() {
		typ, size = tlvIPv6Identifiers, 16
	}
	if p2mp {
		typ += tlvIPv4P2MPIdentifiers - tlvIPv4Identifiers
	}
	optional := func(field string, a netip.Addr) {
		if a.IsValid() {
			e.addr(field, a, size)
		} else {
			e.bytes(zeros[:size])
		}
	}
	start := e.beginTLV(typ)
	optional("the tunnel sender", id.Sender)
	e.uint16(id.LSPID)
	e.uint16(id.TunnelID)
	optional("the extended tunnel ID", id.ExtendedTunnelID)
	if p2mp {
		e.uint32(id.P2MPID)
	} else {
		optional("the tunnel endpoint", id.Endpoint)
	}
	e.endTLV(start)
}
