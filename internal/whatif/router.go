package whatif

import (
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/regent-pce/regent/internal/dialect"
	"github.com/regent-pce/regent/internal/lspdb"
	"github.com/regent-pce/regent/internal/reconcile"
	"github.com/regent-pce/regent/pkg/pcep"
)

// copyRouter merges a router's sessions into one. A change that is on its way for the first
// time is left out, and so decided again.
func copyRouter(router *reconcile.Router, now time.Time) *reconcile.Router {
	table, copied := lspdb.NewTable(0), *router
	copied.Sessions = []*reconcile.Session{{ID: 1, Replica: leader, LSPs: table}}
	if router.Away() != "" {
		return &copied
	}
	table.EndSync(now)
	table.CopyStance(lspdb.Stance{Partial: router.PartlyKnown()})
	for _, session := range router.Sessions {
		for _, name := range session.LSPs.Known() {
			view := router.View(name, now).View
			if view.Asks = nil; view.Attempt.Waiting(now) && view.Attempt.Tries <= 1 {
				view.Attempt = lspdb.Attempt{}
			}
			table.CopyView(name, view, math.MaxUint32)
		}
	}
	return &copied
}

// view returns what a router has of a name, even if it has failed.
func (n *network) view(id netip.Addr, name string) reconcile.View {
	if router := n.router(id); router.Away() == "" {
		return router.View(name, n.world.Now)
	}
	return reconcile.View{}
}

// setView is how a router of the copy reports. It takes a table of its own the first time.
func (n *network) setView(id netip.Addr, name string, view lspdb.View) {
	if n.routers[id] == nil {
		n.routers[id] = copyRouter(n.router(id), n.world.Now)
	}
	n.routers[id].Sessions[0].LSPs.CopyView(name, view, math.MaxUint32)
}

func nextSerial(lsp *lspdb.LSP) uint32 { return max(lspdb.SerialOf(lsp)+1, 1) }

// heeds reports whether a router will do as it is sent. Regent is not counted on to win
// a delegation, nor a router to take what it has refused.
func heeds(send reconcile.Send) bool { return !send.Attempt.Op.IsAsk() && send.Attempt.Tries <= 1 }

// deliver leaves a change awaiting its answer.
func (n *network) deliver(send reconcile.Send) {
	view := n.view(send.Router.ID, send.Attempt.Name).View
	view.Attempt = send.Attempt
	view.Attempt.Sent = n.world.Now
	n.setView(send.Router.ID, send.Attempt.Name, view)
}

// answer has a router report that it has made a change, and that the LSP is up.
func (n *network) answer(send reconcile.Send) {
	view := lspdb.View{Attempt: send.Attempt}
	view.Attempt.Sent, view.Attempt.Answered, view.Attempt.Took = n.world.Now, n.world.Now, true
	if send.Attempt.Op != lspdb.Remove {
		view.LSP = lspdb.Restore(send.Attempt.Name, []pcep.Report{echo(send)}, nextSerial(send.LSP), n.world.Now)
		if tree := send.Attempt.Tree; len(tree) > 0 {
			view.LSP.Tree = &lspdb.Tree{Branches: tree, Leaves: slices.Repeat([]lspdb.Leaf{{State: pcep.StateUp}}, len(tree))}
		}
	}
	n.setView(send.Router.ID, send.Attempt.Name, view)
}

// echo returns the report that repeats the message of a create or an update, but for a tree's leaves.
func echo(send reconcile.Send) (report pcep.Report) {
	change := send.Attempt.Change
	order := dialect.Order{Change: change, Terms: send.Terms, LSP: send.LSP, Path: send.Path, Totals: send.Totals}
	switch message := send.Router.Profile.Message(order, 1).(type) {
	case *pcep.PCInitiate:
		asked := message.Initiations[0]
		report = pcep.Report{SRP: &asked.SRP, LSP: asked.LSP, Attributes: asked.Attributes, Associations: asked.Associations, Vendor: asked.Vendor}
		report.LSP.Create, report.LSP.Identifiers = true, &pcep.LSPIdentifiers{Endpoint: change.Endpoint}
		if asked.ERO != nil {
			report.ERO = *asked.ERO
		}
	case *pcep.PCUpd:
		asked := message.Updates[0]
		report = send.LSP.Reports()[0]
		report.ERO, report.RRO, report.Attributes = asked.ERO, nil, asked.Attributes
		report.Associations = slices.Concat(report.Associations, asked.Associations)
		report.LSP.Bindings = slices.Concat(report.LSP.Bindings, asked.LSP.Bindings)
	}
	report.LSP.Operational, report.LSP.ErrorCode = pcep.StateUp, 0
	return report
}

// resignal has a router report an LSP down or up, as a change of topology has broken or mended its path.
func (n *network) resignal(l *leg) {
	view := n.view(l.router, l.name).View
	if view.LSP == nil || n.failed[l.router] {
		return
	}
	now := *l
	now.follow(n.world.Engine)
	if (now.snag == "") == (l.snag == "") && now.dark == l.dark {
		return
	}
	states := map[bool]pcep.OperationalState{true: pcep.StateUp, false: pcep.StateDown}
	view.LSP = view.LSP.Clone()
	view.LSP.State, view.LSP.Former, view.LSP.Serial = states[now.snag == ""], nil, nextSerial(view.LSP)
	if tree := view.LSP.Tree; tree != nil {
		view.LSP.Tree = &lspdb.Tree{Branches: tree.Branches, P2MPID: tree.P2MPID}
		for _, b := range tree.Branches {
			_, err := now.trace(n.world.Engine, b.Hops)
			view.LSP.Tree.Leaves = append(view.LSP.Tree.Leaves, lspdb.Leaf{State: states[err == nil]})
		}
	}
	n.setView(l.router, l.name, view)
}
