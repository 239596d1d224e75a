package pcep

import (
	"fmt"
	"iter"
	"net/netip"
	"strings"
)

// A DecodeError says what is wrong with a message, and what the RFCs have its
// receiver do: send a PCErr for each refusal, and then Close if there is a reason.
type DecodeError struct {
	Type     MessageType
	Refusals []Refusal
	// Close is not 0 if the message as a whole is malformed, and Cause says how.
	Close CloseReason
	Cause string
}

func (e *DecodeError) Error() string {
	const most = 3
	var causes []string
	if e.Cause != "" {
		causes = append(causes, e.Cause)
	}
	for _, r := range e.Refusals[:min(len(e.Refusals), most)] {
		causes = append(causes, r.String())
	}
	if more := len(e.Refusals) - most; more > 0 {
		causes = append(causes, fmt.Sprintf("and %d more", more))
	}
	return fmt.Sprintf("pcep: bad %v: %s", e.Type, strings.Join(causes, "; "))
}

// A Refusal rejects one request, response, report or update, or a whole
// message that has no such parts.
type Refusal struct {
	Code  ErrorCode
	Cause string
	// What the refusal concerns, as far as that could be read.
	RP  *RP
	SRP *SRP
	LSP *LSP
}

func (r Refusal) String() string {
	var about string
	switch {
	case r.RP != nil:
		about = fmt.Sprintf("request %d: ", r.RP.ID)
	case r.LSP != nil:
		about = fmt.Sprintf("PLSP-ID %d: ", r.LSP.ID)
	case r.SRP != nil:
		about = fmt.Sprintf("SRP-ID %d: ", r.SRP.ID)
	}
	return fmt.Sprintf("%s%s (PCErr %d/%d)", about, r.Cause, r.Code.Type(), r.Code.Value())
}

// PCErr returns the message that tells the sender.
func (r Refusal) PCErr() *PCErr {
	switch {
	case r.RP != nil:
		return NewRequestError(r.Code, *r.RP)
	case r.SRP != nil:
		return NewSRPError(r.Code, *r.SRP)
	}
	return NewError(r.Code)
}

func malformed(t MessageType, format string, args ...any) *DecodeError {
	return &DecodeError{Type: t, Close: CloseMalformed, Cause: fmt.Sprintf(format, args...)}
}

// Decode decodes the one whole message in b. The result shares no memory with b.
//
// Every error is a *[DecodeError]. If only some requests, responses, reports
// or updates are refused, Decode returns both the error and a message with the rest.
//
// A request is refused if it has an unknown object with the P flag
// (RFC 5440 §7.2). In other messages that flag is for the caller to judge.
func Decode(b []byte) (Message, error) {
	var d decoder
	return d.decode(b)
}

func (d *decoder) decode(b []byte) (Message, error) {
	length, err := MessageLength(b)
	if err != nil {
		return nil, err
	}
	typ, body := MessageType(b[1]), b[HeaderLength:]
	if length != len(b) {
		return nil, malformed(typ, "the header gives a length of %d bytes, but there are %d", length, len(b))
	}
	if !typ.known() {
		return &RawMessage{MessageType: typ, Body: clone(body)}, nil
	}
	if err := checkObjectLengths(typ, body); err != nil {
		return nil, err
	}

	d.typ = typ
	m := d.message(body)
	if d.failed() {
		m = nil
		d.refuse(Refusal{})
	}
	switch {
	case d.fatal != nil:
		return nil, d.fatal
	case d.refusals != nil:
		return m, &DecodeError{Type: typ, Refusals: d.refusals}
	}
	return m, nil
}

func (t MessageType) known() bool {
	return t >= TypeOpen && t <= TypeClose || t >= TypePCRpt && t <= TypePCInitiate
}

// A decoder reads one message. It remembers the first fault in the part that
// it is reading, so that the code for each object can simply carry on.
type decoder struct {
	typ MessageType
	reportMemory

	faultCode  ErrorCode
	faultCause string

	refusals []Refusal
	fatal    *DecodeError
}

func (d *decoder) message(body []byte) Message {
	switch d.typ {
	case TypeOpen:
		return d.openMessage(body)
	case TypePCReq:
		return d.pcReq(body)
	case TypePCRep:
		return d.pcRep(body)
	case TypePCNtf:
		return d.pcNtf(body)
	case TypePCErr:
		return d.pcErr(body)
	case TypeClose:
		return d.closeMessage(body)
	case TypePCRpt:
		return d.pcRpt(body)
	case TypePCUpd:
		return d.pcUpd(body)
	case TypePCInitiate:
		return d.pcInitiate(body)
	default:
		return d.keepalive(body)
	}
}

func (d *decoder) failed() bool { return d.faultCode != 0 }

func (d *decoder) fail(code ErrorCode, format string, args ...any) {
	if !d.failed() {
		d.faultCode, d.faultCause = code, fmt.Sprintf(format, args...)
	}
}

// malformedObject notes a fault within an object. The stream is still in step,
// so the session can go on.
func (d *decoder) malformedObject(format string, args ...any) {
	code := CodeMalformedObject
	if d.typ == TypeOpen {
		code = CodeInvalidOpen
	}
	d.fail(code, format, args...)
}

// refuse turns the noted fault into a refusal, ready for the next part.
func (d *decoder) refuse(r Refusal) {
	r.Code, r.Cause = d.faultCode, d.faultCause
	d.refusals = append(d.refusals, r)
	d.faultCode = 0
}

// require notes a fault unless a mandatory object is present.
func (d *decoder) require(present bool, class ObjectClass, code ErrorCode) {
	if !present {
		d.fail(code, "no %v object", class)
	}
}

// zeros stands in for a body that is too short to read.
var zeros [64]byte

// head splits an object into n bytes of fixed fields and the rest.
func (d *decoder) head(o object, n int) (fixed, rest []byte) {
	if len(o.Body) < n {
		d.malformedObject("the %v object has a body of %d bytes, and needs %d", o.Class, len(o.Body), n)
		return zeros[:n], nil
	}
	return o.Body[:n], o.Body[n:]
}

// exactly returns the body of an object that has a fixed size.
func (d *decoder) exactly(o object, n int) []byte {
	fixed, rest := d.head(o, n)
	if len(rest) > 0 {
		d.malformedObject("the %v object has a body of %d bytes instead of %d", o.Class, len(o.Body), n)
	}
	return fixed
}

func checkObjectLengths(typ MessageType, body []byte) *DecodeError {
	for rest := body; len(rest) > 0; {
		if len(rest) < objectHeaderLength {
			return malformed(typ, "%d stray bytes at the end", len(rest))
		}
		class, n := ObjectClass(rest[0]), int(be.Uint16(rest[2:]))
		at := HeaderLength + len(body) - len(rest)
		if n < objectHeaderLength || n%4 != 0 {
			return malformed(typ, "the %v object at byte %d has the impossible length %d", class, at, n)
		}
		if n > len(rest) {
			return malformed(typ, "the %v object at byte %d has length %d, but %d bytes remain", class, at, n, len(rest))
		}
		rest = rest[n:]
	}
	return nil
}

// cutObject reads the first object of b, whose lengths have been checked.
func cutObject(b []byte) (o object, rest []byte) {
	n := be.Uint16(b[2:])
	return object{
		ObjectFlags: ObjectFlags{Mandatory: b[1]&flagP != 0, Ignored: b[1]&flagI != 0},
		Class:       ObjectClass(b[0]),
		Type:        b[1] >> 4,
		Body:        b[objectHeaderLength:n],
	}, b[n:]
}

func objects(b []byte) iter.Seq[object] {
	return func(yield func(object) bool) {
		for len(b) > 0 {
			var o object
			if o, b = cutObject(b); !yield(o) {
				return
			}
		}
	}
}

// parts cuts a message's body into its requests, reports and the like. starts
// says whether an object begins a new part, given the last known class before
// it. An empty body is one empty part, which is then refused for what it lacks.
func parts(body []byte, starts func(previous, class ObjectClass) bool) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		var previous ObjectClass
		part := body
		for rest := body; len(rest) > 0; rest = rest[be.Uint16(rest[2:]):] {
			class := ObjectClass(rest[0])
			if !class.known() {
				continue
			}
			if previous != 0 && starts(previous, class) {
				if !yield(part[:len(part)-len(rest)]) {
					return
				}
				part = rest
			}
			previous = class
		}
		yield(part)
	}
}

// tlvs yields the TLVs in b. The last one may lack its padding, as in a
// list of sub-TLVs (RFC 8408 §3).
func (d *decoder) tlvs(b []byte) iter.Seq[tlv] {
	return func(yield func(tlv) bool) {
		// Every TLV that is decoded has a low number or an experimental one. An
		// offset makes the latter wrap around, to lie just before the former.
		const experimental = 1<<16 - firstExperimentalTLV
		var seen [experimental + 128]bool
		for len(b) > 0 {
			if len(b) < tlvHeaderLength {
				d.malformedObject("%d stray bytes after the last TLV", len(b))
				return
			}
			t, n := tlv{typ: be.Uint16(b)}, int(be.Uint16(b[2:]))
			if b = b[tlvHeaderLength:]; n > len(b) {
				d.malformedObject("TLV %d has length %d, but %d bytes remain", t.typ, n, len(b))
				return
			}
			t.value, b = b[:n], b[min(padded(n), len(b)):]
			if i := t.typ + experimental; int(i) < len(seen) {
				t.repeat, seen[i] = seen[i], true
			}
			if !yield(t) {
				return
			}
		}
	}
}

// rawTLVs reads the TLVs of an object that has no known ones.
func (d *decoder) rawTLVs(b []byte) []RawTLV {
	var all []RawTLV
	for t := range d.tlvs(b) {
		all = append(all, t.raw())
	}
	return all
}

// usable reports whether a TLV of fixed size is the first of its type and has that size.
func (d *decoder) usable(t tlv, size int) bool {
	if !t.repeat && len(t.value) != size {
		d.malformedObject("TLV %d has length %d instead of %d", t.typ, len(t.value), size)
		return false
	}
	return !t.repeat
}

// addr reads an address of 4 or 16 bytes.
func addr(b []byte) netip.Addr {
	a, _ := netip.AddrFromSlice(b)
	return a
}
