package sim

import (
	"net/netip"
	"slices"
	"time"

	"github.com/regent-pce/regent/pkg/pcep"
)

// An order is a command as it came off the wire. An update has no END-POINTS.
type order struct {
	op Op
	pcep.Initiation
}

func initiationOrder(in pcep.Initiation) order {
	switch {
	case in.SRP.Remove:
		return order{Remove, in}
	case in.LSP.ID != 0:
		return order{Adopt, in}
	case in.LSP.P2MP:
		in.EndPoints, in.ERO = nil, new(pcep.Route)
	}
	return order{Create, in}
}

func updateOrder(u pcep.Update) order {
	o := order{Update, pcep.Initiation{SRP: u.SRP, LSP: u.LSP, ERO: &u.ERO, Tree: u.Tree, Associations: u.Associations, Attributes: u.Attributes, Vendor: u.Vendor, Unknown: u.Unknown}}
	switch {
	case u.LSP.Delegate:
	case u.SRP.ControlRequest && !u.SRP.Remove: // RFC 8741 §3
		o.op = Control
	default:
		o.op = Return
	}
	return o
}

func (o order) isUpdate() bool { return o.op == Update || o.op == Return || o.op == Control }

func (o order) withdraws() bool {
	return o.Tree != nil || slices.ContainsFunc(o.Associations, func(a pcep.Association) bool { return a.Remove }) ||
		slices.ContainsFunc(o.LSP.Bindings, func(b pcep.Binding) bool { return b.Remove })
}

// color returns the colour of RFC 9863, or else that of Cisco's vendor object.
func (o order) color() (color uint32, ok bool) {
	if o.LSP.Color != nil {
		return *o.LSP.Color, true
	}
	return o.ciscoValue(ciscoColorTLV)
}

// endpoint falls back on the SR Policy's (RFC 9862 §4.4).
func (o order) endpoint() (endpoint netip.Addr) {
	if o.EndPoints != nil {
		return o.EndPoints.Destination
	}
	if policy := policyIn(o.Associations); policy != nil && policy.Type == pcep.AssociationSRPolicy {
		_, endpoint, _ = policy.SRPolicy()
	}
	return endpoint
}

func (r *Router) describe(p *peer, o order, arrival time.Time) Command {
	c := Command{Time: arrival, Router: r.name, PCE: p.address, Op: o.op, SRPID: o.SRP.ID, Name: o.LSP.Name, Endpoint: o.endpoint()}
	c.Setup, c.Attributes = o.SRP.SetupType, o.Attributes
	asked := r.asked(o)
	c.Color, c.Traits = asked.color, asked.view()
	if o.ERO != nil {
		c.Route = *o.ERO
		c.Labels, _ = o.ERO.Labels()
	}
	c.Leaves, _ = o.Tree.Leaves()
	if l := p.byID[o.LSP.ID]; l != nil {
		c.Name, c.Endpoint, c.Color = l.name, l.endpoint, l.color
		c.OtherPath = o.op == Control && (!sameRoute(c.Route, l.route) || !l.tree.same(l.tree.with(c.Leaves)))
	}
	return c
}

// execute checks an order, asks the hook, and answers. It is recorded before it
// is answered, so that whoever sees the answer finds the record.
func (r *Router) execute(p *peer, o order, arrival time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	o, unread := r.legible(p, o)
	command, fault := r.describe(p, o, arrival), r.check(p, o)
	for _, f := range unread {
		r.blame(p, f.in(command.describe()))
	}
	var verdict Verdict
	if fault == nil {
		r.mu.Unlock()
		verdict = r.network.consultHook(command)
		r.mu.Lock()
		fault = r.checkState(p, o) // the LSP may have changed meanwhile
	}
	p.lastSRPID = o.SRP.ID
	if fault != nil {
		command.Raced = fault.raced
		r.record(command, Verdict{Refuse: fault.code})
		r.refuse(p, fault.in(command.describe()), o.refusal(fault.code))
		return
	}
	r.noteControlFaults(p, o, &command)
	r.noteAlgorithmFault(p, o, command)
	switch {
	case o.op == Create && len(r.lsps) >= pcep.MaxPLSPID:
		verdict = Verdict{Refuse: pcep.CodeInitiatedLimit}
	case o.op == Control && verdict.Refuse == 0 && !verdict.Ignore:
		policy := r.judgeControl(p, o, &command)
		verdict.Refuse, verdict.Ignore = policy.Refuse, policy.Ignore
	}
	var touched []*lsp
	if verdict.Refuse == 0 && !verdict.Ignore {
		touched, command.Changed = r.obey(p, o, verdict)
	}
	r.record(command, verdict)
	r.answer(p, o, verdict, touched, command.Changed)
}

func (r *Router) noteAlgorithmFault(p *peer, o order, c Command) {
	if o.op != Create && o.op != Update {
		return
	}
	var asked *pcep.SRAlgorithm
	if l := p.byID[o.LSP.ID]; l != nil && l.config != nil {
		asked = algorithmIn(l.config.Attributes)
	}
	if f := r.algorithmFault(p, o.SRP.SetupType, *o.ERO, asked, algorithmIn(o.Attributes)); f != nil {
		r.blame(p, f.in(c.describe()))
	}
}

func (o order) refusal(code pcep.ErrorCode) *pcep.PCErr {
	refusal := pcep.NewSRPError(code, o.SRP)
	if code == pcep.CodeNotDelegated {
		refusal.Groups[0].LSP = &pcep.LSP{ID: o.LSP.ID} // RFC 8231 §8.5
	}
	return refusal
}

func (r *Router) answer(p *peer, o order, verdict Verdict, touched []*lsp, changed bool) {
	if verdict.Delay > 0 {
		r.delay(verdict.Delay)
	}
	if verdict.Refuse != 0 {
		p.send(o.refusal(verdict.Refuse))
	}
	for _, l := range touched {
		switch {
		case verdict.Silent:
		case o.op == Control && !changed: // a denial is no news to the others
			r.report(p, l, o.SRP)
		default:
			r.publish(l, p, o.SRP)
		}
		r.expectCrossings(p, l, o, verdict)
		if o.op == Remove {
			for p := range r.peers {
				p.forget(l)
			}
		}
	}
	r.switchOver()
}

func (r *Router) record(c Command, verdict Verdict) {
	c.Verdict = verdict
	r.network.journal.addCommand(c)
	if r.network.log != nil {
		r.logf("told to %s (by %s)", c.describe(), c.PCE)
	}
}

// obey carries out an order that has been checked, and returns the LSPs to report.
func (r *Router) obey(p *peer, o order, verdict Verdict) (touched []*lsp, changed bool) {
	l := p.byID[o.LSP.ID]
	switch o.op {
	case Create:
		if l = r.lsps[o.LSP.Name]; l == nil {
			l = &lsp{name: o.LSP.Name, setup: o.SRP.SetupType, instance: instance{up: true}} // so that a path that is down is logged
			r.add(l)
		} else { // it takes over an orphan
			r.expectCrossing(p, l, gained)
		}
		r.unindex(l)
		*l = lsp{name: l.name, serial: l.serial, endpoint: o.endpoint(), setup: l.setup, instance: l.instance, tunnel: l.tunnel}
		if p.update {
			l.holder = p.pce
			delete(p.returned, l)
		}
		r.install(l, o, verdict)
	case Update:
		before := *l
		r.install(l, o, verdict)
		return []*lsp{l}, !l.same(before.instance) || !l.equal(before.traits) || l.shutDown != before.shutDown
	case Adopt:
		r.setHolder(l, p.pce)
	case Return:
		r.takeBack(p, l)
	case Control:
		return r.answerControl(p, l)
	case Remove:
		doomed := []*lsp{l}
		if l == nil {
			doomed = nil
			for _, l := range r.sorted() {
				if l.config == nil && p.holds(l) {
					doomed = append(doomed, l)
				}
			}
		}
		for _, l := range doomed {
			r.remove(l)
		}
		return doomed, len(doomed) > 0
	}
	return []*lsp{l}, true
}

// install takes an order as the whole state of l but for its traits: attributes that it leaves out
// are lost, and an empty ERO takes the LSP down (RFC 8231 §6.2).
func (r *Router) install(l *lsp, o order, verdict Verdict) {
	l.needPath, l.reoptimize = false, false
	l.shutDown, l.keptDown = !o.LSP.Administrative, verdict.ReportDown
	if _, ok := o.color(); ok {
		l.vendor = o.Vendor
	}
	next := *l
	if o.op == Create {
		next.tunnelID = 0 // it is free to take its group's
	}
	amended, _ := r.amended(next, o) // checkTraits has found no fault
	r.setTraits(l, amended)
	if !r.ability(l.setup).algorithm {
		o.Attributes = withoutAlgorithm(o.Attributes) // RFC 9933 §5.2
	}
	if !o.LSP.P2MP {
		r.signal(l, *o.ERO, o.Attributes)
		return
	}
	old := l.tree
	if o.op == Create {
		old = nil
	}
	changed, _ := r.applied(old, o.Tree, o.LSP.Compressed) // nor has checkLeaves
	r.signalTree(l, changed, o.Attributes)
}
