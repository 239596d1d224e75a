package lspdb

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/regent-pce/regent/internal/route"
	"github.com/regent-pce/regent/pkg/pcep"
)

// A Table is one session's LSPs. It is safe for concurrent use, and no method waits.
type Table struct {
	// These can be read without mu, so that counting all sessions' LSPs waits for none of them.
	synced atomic.Bool
	count  atomic.Int32

	mu         sync.Mutex
	byID       idIndex
	byName     map[string]*LSP
	twins      map[string]int // how many more LSPs share a name
	members    map[pcep.AssociationKey]map[string]*LSP
	sorted     []string // the names, or nil since the last one came or went
	syncedAt   time.Time
	serial     uint32
	held       int // how many are delegated
	contending int // how many have bandwidth, or are kept apart from others
	bytes      int // of all the LSPs
	quota      Quota
	unkept     unkept
	commons    commons

	attempts map[string]*Attempt // by LSP name
	bySRP    map[uint32]*Attempt // the same ones
	waiting  map[uint32]*Attempt // those not yet answered, by SRP-ID
	lastSRP  uint32
	recorded uint32 // counts attempts, for prune
	prunedAt time.Time

	asks   map[string]*Asks  // by LSP name
	asked  map[uint32]askKey // by SRP-ID
	stance Stance

	unnamed map[netip.Addr]Unnamed // by endpoint
}

// NewTable returns an empty table whose SRP-IDs follow lastSRP. That should be
// random: FRR goes on quoting the IDs of earlier sessions and other PCEs.
func NewTable(lastSRP uint32) *Table {
	return &Table{
		byID: idIndex{}, byName: map[string]*LSP{}, twins: map[string]int{}, members: map[pcep.AssociationKey]map[string]*LSP{},
		attempts: map[string]*Attempt{}, bySRP: map[uint32]*Attempt{}, waiting: map[uint32]*Attempt{}, lastSRP: lastSRP,
		asks: map[string]*Asks{}, asked: map[uint32]askKey{}, unnamed: map[netip.Addr]Unnamed{},
	}
}

// A View is all that is known about one name at one moment.
type View struct {
	LSP *LSP // nil if the router has reported none
	// Ambiguous is set if the router has several LSPs of this name, which RFC 8231
	// section 7.3.2 forbids. None of them can be told for ours.
	Ambiguous bool
	Attempt   Attempt
	Asks      *Asks
	Synced    bool
	// Partial is that of the table's [Stance].
	Partial bool
}

// View returns what is known about a name.
func (t *Table) View(name string) View {
	t.mu.Lock()
	defer t.mu.Unlock()
	view := View{LSP: t.byName[name], Ambiguous: t.twins[name] > 0, Asks: t.asks[name], Synced: !t.syncedAt.IsZero(), Partial: t.stance.Partial}
	if view.LSP != nil && view.LSP.twinOf != "" {
		view.Ambiguous = true
	}
	if attempt := t.attempts[name]; attempt != nil {
		view.Attempt = *attempt
	}
	return view
}

// ByID returns the LSP with a PLSP-ID, or nil.
func (t *Table) ByID(id uint32) *LSP {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.byID.get(id)
}

// Len returns the number of LSPs.
func (t *Table) Len() int { return int(t.count.Load()) }

// Held returns the number of LSPs that are delegated in this session.
func (t *Table) Held() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.held
}

// Names returns the LSPs' names in order. The caller must not change the slice.
func (t *Table) Names() []string {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.sorted == nil {
		t.sorted = slices.Sorted(maps.Keys(t.byName))
	}
	return t.sorted
}

// Notable returns the LSPs that contend with others and, if asked, those that are delegated in this session.
func (t *Table) Notable(delegated bool) []*LSP {
	t.mu.Lock()
	defer t.mu.Unlock()
	expected := t.contending
	if delegated {
		expected = max(expected, t.held)
	}
	if expected == 0 {
		return nil
	}
	lsps := make([]*LSP, 0, expected)
	for _, lsp := range t.byName {
		if (delegated && lsp.Delegated) || lsp.Contends() {
			lsps = append(lsps, lsp)
		}
	}
	return lsps
}

// SyncedAt returns when state synchronisation ended, or the zero time.
func (t *Table) SyncedAt() time.Time {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.syncedAt
}

// Synced reports whether state synchronisation has ended.
func (t *Table) Synced() bool { return t.synced.Load() }

// EndSync records the end of state synchronisation, and reports whether that is news.
func (t *Table) EndSync(now time.Time) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.syncedAt.IsZero() {
		return false
	}
	t.syncedAt = now
	t.synced.Store(true)
	return true
}

// An Effect is what a report or an error changed.
type Effect struct {
	Old, New *LSP // either may be nil
	// Also is another name whose view changed, if there is one.
	Also string
	// Stance is set if it changes what the router may be asked about any LSP.
	Stance bool
	// Answered has the asks that it is an answer to.
	Answered []Attempt
	// OverQuota is set if there was no room for the LSP.
	OverQuota bool
}

// KeepsPath reports whether the LSP, if there is one, has the path and the state that it had.
func (e Effect) KeepsPath() bool {
	return e.Old == e.New || (e.Old != nil && e.New != nil && e.Old.State == e.New.State && route.Same(e.Old.Route, e.New.Route) && e.Old.Tree.same(e.New.Tree))
}

// Report takes a report other than the end-of-sync marker. If it is refused, the
// code says why and nothing has changed. refusal, unless nil, replaces the LSP's.
func (t *Table) Report(report *pcep.Report, refusal *pcep.ErrorCode, now time.Time) (Effect, pcep.ErrorCode) {
	t.mu.Lock()
	defer t.mu.Unlock()
	effect, code := t.report(report, refusal, now)
	if partial := t.unkept.count > 0; partial != t.stance.Partial {
		t.stance.Partial, effect.Stance = partial, true
	}
	return effect, code
}

func (t *Table) report(report *pcep.Report, refusal *pcep.ErrorCode, now time.Time) (Effect, pcep.ErrorCode) {
	if t.unkept.absorbs(report) {
		return Effect{}, 0
	}
	old := t.byID.get(report.LSP.ID)
	var asked *Attempt
	if report.SRP != nil {
		asked = t.waiting[report.SRP.ID]
	}
	lsp := old.after(report, t.commons.blank())
	switch {
	case lsp == old:
		return Effect{}, 0
	case lsp == nil:
		return t.remove(old, now), 0
	case report.LSP.ID == 0:
		return Effect{}, pcep.CodeReportNotProcessed
	case old == nil && nameOf(&report.LSP) == "":
		return Effect{}, pcep.CodeNameMissing
	}

	if asked != nil && lsp.Setup != asked.Setup {
		return Effect{}, pcep.CodeMismatchedSetupType // RFC 8408 section 5
	}
	// A router need not list the leaves that it was told to prune. To a tree of its own it may have added one meanwhile.
	if asked != nil && lsp.Initiated && report.Tree != nil && !report.LSP.Remove && lsp.instance == instanceOf(&report.LSP) && namesAll(report, asked.Tree) {
		lsp.Tree = (*Tree)(nil).after(report)
	}
	lsp.bytes = lsp.weigh()
	fits := t.hasRoom(old, lsp)
	if t.unkept.set(lsp.ID, !fits); !fits {
		effect := t.forget(old)
		effect.OverQuota = true
		return effect, 0
	}
	if old == nil {
		for t.byName[lsp.Name] != nil {
			lsp.Name, lsp.twinOf = fmt.Sprintf("%s#%d", lsp.Name, lsp.ID), nameOf(&report.LSP)
		}
		if lsp.twinOf != "" {
			t.twins[lsp.twinOf]++
		}
	}
	if refusal != nil {
		lsp.Refusal = *refusal
	}
	t.serial = max(t.serial+1, 1)
	lsp.Serial, lsp.At = t.serial, now
	t.commons.share(lsp)
	t.replace(lsp.Name, old, lsp)

	effect := Effect{Old: old, New: lsp, Also: lsp.twinOf}
	t.answerAsks(report.SRP, &effect, now)
	t.noteReport(lsp, asked, now)
	if asked != nil && asked.Name != lsp.Name {
		effect.Also = asked.Name
	}
	return effect, 0
}

// replace puts lsp in the place of old. Either may be nil.
func (t *Table) replace(name string, old, lsp *LSP) {
	t.regroup(name, old, lsp)
	t.bytes += bytesOf(lsp) - bytesOf(old)
	if old != nil && old.Delegated {
		t.held--
	}
	if old.Contends() {
		t.contending--
	}
	if lsp.Contends() {
		t.contending++
	}
	if old != nil && (lsp == nil || lsp.ID != old.ID) {
		t.byID.drop(old)
	}
	if (old == nil) != (lsp == nil) {
		t.sorted = nil
	}
	if lsp == nil {
		delete(t.byName, name)
	} else {
		t.byName[name] = lsp
		t.byID.put(lsp)
	}
	if lsp != nil && lsp.Delegated {
		t.held++
	}
	t.count.Store(int32(len(t.byName)))
}

func (t *Table) remove(lsp *LSP, now time.Time) Effect {
	if attempt := t.attempts[lsp.Name]; attempt != nil && attempt.Op != Create {
		attempt.Took = attempt.Op == Remove
		t.answer(attempt, now)
	}
	return t.forget(lsp)
}

// forget takes an LSP, if there is one, out of the table.
func (t *Table) forget(lsp *LSP) Effect {
	if lsp == nil {
		return Effect{}
	}
	t.replace(lsp.Name, lsp, nil)
	t.forgetAsks(lsp.Name)
	if lsp.twinOf != "" {
		if t.twins[lsp.twinOf]--; t.twins[lsp.twinOf] == 0 {
			delete(t.twins, lsp.twinOf)
		}
	}
	return Effect{Old: lsp, Also: lsp.twinOf}
}
