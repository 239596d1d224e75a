package pcep

import "slices"

// Route is an explicit, recorded or included route: an ERO, RRO or IRO
// (RFC 5440 §7.9, §7.10, §7.12). An IRO too is in order, and its hops are strict
// unless they are Loose (RFC 7896 §2.1).
type Route struct {
	ObjectFlags
	Hops []Hop
}

// A Hop is a route's subobject: one of *SRHop, *SRv6Hop, *PrefixHop,
// *UnnumberedHop, *LabelHop, *ASHop, *ExclusionHop and *RawHop.
// No hop in an RRO is loose.
type Hop interface {
	String() string
	// header gives the subobject's type and L flag.
	header() (typ uint8, loose bool)
	// encode appends what follows the type and length.
	encode(*encoder)
}

// RawHop is a subobject that was not decoded.
type RawHop struct {
	Loose bool
	Type  uint8  // 7 bits, except in an RRO
	Body  []byte // after the type and length: 2 bytes short of a multiple of 4
}

const (
	hopHeaderLength = 2
	hopLoose        = 0x80

	hopIPv4       = 1
	hopIPv6       = 2
	hopLabel      = 3
	hopUnnumbered = 4
	hopAS         = 32
	hopEXRS       = 33
	hopSR         = 36
	hopSRv6       = 40
)

func (d *decoder) route(o object) Route { return d.routeIn(new(routeMemory), o) }

func (d *decoder) routeIn(memory *routeMemory, o object) Route {
	r := Route{ObjectFlags: o.ObjectFlags}
	total, segments := d.countHops(o)
	if total == 0 {
		return r
	}
	r.Hops = memory.hops.take(total)
	sr := memory.segments.take(segments)
	for i, b := 0, o.Body; i < total; i, b = i+1, b[b[1]:] {
		typ, loose := hopType(o.Class, b[0])
		if body := b[hopHeaderLength:b[1]]; typ == hopSR {
			sr[0] = d.srHop(o.Class, loose, body)
			r.Hops[i], sr = &sr[0], sr[1:]
		} else {
			r.Hops[i] = d.hop(o.Class, typ, loose, body)
		}
	}
	if r.Hops = slices.DeleteFunc(r.Hops, func(h Hop) bool { return h == nil }); len(r.Hops) == 0 {
		r.Hops = nil
	}
	if code, cause := r.checkSegments(d.typ, o.Class); code != 0 {
		d.fail(code, "the %v %s", o.Class, cause)
	}
	return r
}

// countHops checks the lengths of a route's subobjects and counts them.
func (d *decoder) countHops(o object) (total, segments int) {
	for b := o.Body; len(b) > 0; b = b[b[1]:] {
		if !subobjectFits(b) {
			d.malformedObject("hop %d of the %v has the impossible length %d", total+1, o.Class, b[1])
			return 0, 0
		}
		total++
		if typ, _ := hopType(o.Class, b[0]); typ == hopSR {
			segments++
		}
	}
	return total, segments
}

// subobjectFits checks the length of the subobject at the start of b.
func subobjectFits(b []byte) bool { return b[1] != 0 && b[1]%4 == 0 && int(b[1]) <= len(b) }

func hopType(class ObjectClass, first byte) (typ uint8, loose bool) {
	if class == classRRO {
		return first, false
	}
	return first &^ hopLoose, first&hopLoose != 0
}

// hop returns nil for a subobject that is to be ignored.
func (d *decoder) hop(class ObjectClass, typ uint8, loose bool, b []byte) Hop {
	switch {
	case typ == hopIPv4 && len(b) == 6, typ == hopIPv6 && len(b) == 18:
		return &PrefixHop{Loose: loose, Prefix: d.prefix(b), Flags: b[len(b)-1]}
	case typ == hopLabel && class != classIRO && len(b) == 6 && (b[1] == labelTypeMPLS || b[1] == labelTypeGeneralized):
		return decodeLabelHop(loose, b)
	case typ == hopEXRS && class != classRRO:
		return d.exclusionHop(b)
	case typ == hopSRv6:
		return d.srv6Hop(class, loose, b)
	case typ == hopUnnumbered && len(b) == 10:
		return &UnnumberedHop{Loose: loose, Flags: b[0], RouterID: addr(b[2:6]), InterfaceID: be.Uint32(b[6:])}
	case isAS(typ, b):
		return &ASHop{Loose: loose, AS: asNumber(b)}
	case typ == hopIPv4, typ == hopIPv6, typ == hopUnnumbered, typ == hopAS:
		d.malformedObject("a hop of type %d has the wrong length %d", typ, hopHeaderLength+len(b))
	}
	return &RawHop{Loose: loose, Type: typ, Body: clone(b)}
}

func (r *Route) encode(e *encoder, class ObjectClass) {
	if r == nil {
		return
	}
	start := e.beginObject(class, 1, r.ObjectFlags)
	for i, hop := range r.Hops {
		if hop == nil {
			e.fail("hop %d of the %v is nil", i+1, class)
			return
		}
		typ, loose := hop.header()
		if class != classRRO {
			e.fit("hop type", uint32(typ), 7)
		} else if loose {
			e.fail("hop %d of the RRO is loose", i+1)
		}
		at := e.beginSubobject(typ, loose)
		hop.encode(e)
		if n, ok := e.endSubobject(at); !ok {
			e.fail("hop %d of the %v has the impossible length %d", i+1, class, n)
		}
	}
	if code, cause := r.checkSegments(e.typ, class); code != 0 {
		e.fail("the %v %s", class, cause)
	}
	e.endObject(start, nil)
}

// beginSubobject writes a type, with its L or X flag, and a length that
// endSubobject fills in.
func (e *encoder) beginSubobject(typ uint8, flag bool) (start int) {
	e.uint8s(typ|byte(bit(flag, hopLoose)), 0)
	return len(e.b) - hopHeaderLength
}

func (e *encoder) endSubobject(start int) (length int, possible bool) {
	length = len(e.b) - start
	e.b[start+1] = byte(length)
	return length, length%4 == 0 && length <= 0xff
}

func (h *RawHop) header() (uint8, bool) { return h.Type, h.Loose }
func (h *RawHop) encode(e *encoder)     { e.bytes(h.Body) }
