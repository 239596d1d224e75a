package pcep

// PCRpt reports the state of LSPs (RFC 8231 §6.1).
type PCRpt struct {
	Reports []Report
}

// Report is the state of one LSP.
//
// Routers that follow the drafts put the intended attributes before the RRO,
// where RFC 8231 has the actual ones. Decode takes what precedes the RRO as
// actual if intended attributes follow the RRO, or if it is marked so by
// Bandwidth.Existing or Metric.Computed. A bound is never actual.
type Report struct {
	SRP          *SRP
	LSP          LSP
	Associations []Association
	// ERO is the intended path. Decode lets only the end-of-sync marker and a
	// removal do without one.
	ERO Route
	// Tree, with LSP.P2MP, is in place of ERO and RRO. It may name only some of the leaves.
	Tree *Tree

	ActualBandwidth *Bandwidth
	ActualMetrics   []Metric // need an RRO
	RRO             *Route

	Attributes Attributes // intended
	Vendor     []VendorInfo
	Unknown    []RawObject
}

// EndOfSync reports whether this is the marker that ends state synchronisation (RFC 8231 §5.6).
func (r *Report) EndOfSync() bool { return r.LSP.ID == 0 && !r.LSP.Sync && !r.LSP.Remove }

// Type implements [Message].
func (*PCRpt) Type() MessageType { return TypePCRpt }

func startsLSPPart(previous, class ObjectClass) bool {
	return class == classSRP || class == classLSP && previous != classSRP
}

func (d *decoder) pcRpt(body []byte) Message {
	m := d.messages.next()
	m.Reports = m.first[:0]
	for part := range parts(body, startsLSPPart) {
		m.Reports = append(m.Reports, Report{})
		if last := len(m.Reports) - 1; !d.report(part, &m.Reports[last]) {
			m.Reports = m.Reports[:last]
		}
	}
	if len(m.Reports) == 0 {
		return nil
	}
	return &m.PCRpt
}

func (d *decoder) report(part []byte, r *Report) (ok bool) {
	var hasLSP, hasERO bool
	beforeRRO, intendedAfterRRO := reportLayout(part)
	for o := range objects(part) {
		switch class := o.knownClass(); {
		case class == classSRP:
			r.SRP = d.srp(o)
		case class == classLSP:
			r.LSP, hasLSP = d.lsp(o), true
		case class == classAssociation:
			r.Associations = append(r.Associations, d.association(o))
		case r.LSP.P2MP && d.treeObject(&r.Tree, o):
			beforeRRO = beforeRRO && class.primary() != classRRO
		case class == classERO && !hasERO:
			r.ERO, hasERO = d.routeIn(&d.routeMemory, o), true
		case class == classRRO && r.RRO == nil:
			r.RRO, beforeRRO = new(d.route(o)), false
		case class == classBandwidth && r.ActualBandwidth == nil && (o.Type == bandwidthExisting || beforeRRO && intendedAfterRRO):
			r.ActualBandwidth = d.bandwidth(o)
		case class == classMetric && beforeRRO:
			if m := d.metric(o); !m.Bound && (m.Computed || intendedAfterRRO) {
				r.ActualMetrics = append(r.ActualMetrics, m)
			} else {
				r.Attributes.Metrics = append(r.Attributes.Metrics, m)
			}
		default:
			d.commonObject(o, &r.Attributes, &r.Vendor, &r.Unknown)
		}
	}
	return d.checkReport(r, hasLSP, hasERO)
}

// checkReport refuses a report that has a fault, or lacks something.
func (d *decoder) checkReport(r *Report, hasLSP, hasERO bool) (ok bool) {
	if d.require(hasLSP, classLSP, CodeLSPMissing); r.LSP.P2MP {
		d.checkTreeReport(r)
	} else {
		d.require(hasERO || r.EndOfSync() || r.LSP.Remove, classERO, CodeEROMissing)
	}
	if !d.failed() {
		return true
	}
	refusal := Refusal{SRP: r.SRP}
	if hasLSP {
		refusal.LSP = new(r.LSP)
	}
	d.refuse(refusal)
	return false
}

// reportLayout says whether a report has an RRO, and intended attributes after it.
func reportLayout(part []byte) (hasRRO, intendedAfterRRO bool) {
	var p2mp bool
	for o := range objects(part) {
		switch o.knownClass() {
		case classLSP:
			p2mp = len(o.Body) >= 4 && be.Uint32(o.Body)&lspP2MP != 0
		case classSRRO:
			hasRRO = hasRRO || p2mp
		case classRRO:
			hasRRO = true
		case classOF, classLSPA, classBandwidth, classBU, classMetric, classIRO, classXRO:
			if hasRRO && o.Type != bandwidthExisting {
				return true, true
			}
		}
	}
	return hasRRO, false
}

func (m *PCRpt) encode(e *encoder) {
	e.needSome(len(m.Reports), "report")
	for i := range m.Reports {
		r := &m.Reports[i]
		if len(r.ActualMetrics) > 0 && r.RRO == nil && !r.Tree.hasRecorded() {
			e.fail("actual metrics without an RRO would be read as intended ones")
		}
		r.SRP.encode(e)
		r.LSP.encode(e)
		e.associations(r.Associations)
		actual := func() {
			r.ActualBandwidth.encode(e)
			e.metrics(r.ActualMetrics)
		}
		if e.checkTree(r.Tree, r.LSP.P2MP, !r.LSP.Remove); r.LSP.P2MP {
			r.Tree.encode(e, actual)
		} else {
			r.ERO.encode(e, classERO)
			actual()
			r.RRO.encode(e, classRRO)
		}
		e.commonObjects(&r.Attributes, r.Vendor, r.Unknown)
	}
}
