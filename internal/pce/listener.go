package pce

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"net/netip"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/admission"
	"github.com/regent-pce/regent/internal/cluster"
	"github.com/regent-pce/regent/internal/dialect"
	"github.com/regent-pce/regent/internal/lspdb"
	"github.com/regent-pce/regent/internal/metrics"
	"github.com/regent-pce/regent/internal/tcpmd5"
	"github.com/regent-pce/regent/pkg/pcep"
	"github.com/regent-pce/regent/pkg/pcep/session"
)

const (
	// acceptPause is the wait after a failed accept, such as for lack of file descriptors.
	acceptPause = 100 * time.Millisecond
	// maxRefusing is how many connections at once are told that they are refused. More are just closed.
	maxRefusing = 64
)

var errSecondSession = errors.New("the router already has a session with this replica, or is opening one")

// A Listener takes routers' sessions.
type Listener struct {
	controller *Controller
	tcp        *tcpmd5.Listener
	keys       keyring
	registry   session.Registry
	census     census
	refusing   errgroup.Group
}

// ListenPCEP opens the port for routers. The caller must go on to call [Listener.Serve].
func (c *Controller) ListenPCEP(ctx context.Context, address string) (_ *Listener, err error) {
	l := &Listener{controller: c, keys: keyring{controller: c}, census: census{Limits: c.Limits}}
	l.refusing.SetLimit(maxRefusing)
	keys, _ := l.keys.read() // Serve reads them again, and logs the faults
	if l.tcp, err = tcpmd5.Listen(ctx, address, keys); err != nil {
		return nil, fmt.Errorf("cannot listen for PCEP: %w", err)
	}
	return l, nil
}

// Addr returns the address that routers connect to.
func (l *Listener) Addr() net.Addr { return l.tcp.Addr() }

// Serve takes sessions until ctx ends. It returns once it has closed the port and every session.
func (l *Listener) Serve(ctx context.Context) {
	var running sync.WaitGroup
	defer func() {
		running.Wait()
		_ = l.refusing.Wait() // none fails
	}()
	defer context.AfterFunc(ctx, func() { l.tcp.Close() })()
	running.Go(func() { l.keys.follow(ctx, l.tcp) })
	running.Go(func() { l.controller.Neighbors.Run(ctx, l.Addr().(*net.TCPAddr).AddrPort().Addr().Unmap()) })
	for {
		conn, signed, err := l.tcp.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			l.controller.Logger.Warn("cannot accept a PCEP connection", "error", err)
			time.Sleep(acceptPause)
			continue
		}
		addr := conn.RemoteAddr().(*net.TCPAddr).AddrPort().Addr().Unmap()
		// Strangers are turned away here, so that they take nothing that routers need.
		if err := l.screen(addr, signed); err != nil {
			l.refuse(conn, addr, pcep.CodeNotNegotiable, err)
			continue
		}
		running.Go(func() { l.serve(ctx, conn, addr, signed) })
	}
}

// screen checks what can be known before a router has spoken.
func (l *Listener) screen(addr netip.Addr, signed bool) error {
	c := l.controller
	if !c.isLoaded() {
		return nil
	}
	switch peer := c.current.Load().PeerFor(addr); {
	case peer == nil && c.needsPeer(addr):
		return errNoPeer
	case peer.Spec().GetMd5KeyFile() != "" && !signed:
		return fmt.Errorf("peer %q: TCP-MD5 is required, and its key is not in force", peer.ID)
	}
	return nil
}

func (l *Listener) refuse(conn net.Conn, addr netip.Addr, code pcep.ErrorCode, why error) {
	c, end := l.controller, &session.EndError{Cause: session.OpenRefused, Code: code, Err: why}
	c.refusals.note(addr, why)
	told := l.refusing.TryGo(func() error {
		c.newTap(addr).ended(end)
		session.Refuse(conn, code)
		return nil
	})
	if !told {
		c.Metrics.PCEP.Ended(end)
		conn.Close()
	}
}

func (l *Listener) serve(ctx context.Context, conn net.Conn, addr netip.Addr, signed bool) {
	c := l.controller
	release, first := l.registry.Claim(addr)
	if other := c.connectionFor(addr); other != nil || !first {
		if first {
			release() // before the router can hear of the refusal, and try again
		}
		if other != nil {
			// If the router has restarted, it resets the old connection on hearing from it.
			_ = other.conn.Send(&pcep.Keepalive{})
		}
		l.refuse(conn, addr, pcep.CodeSecondSession, errSecondSession)
		return
	}
	defer release()

	opening, evict := context.WithCancelCause(ctx)
	defer evict(nil)
	seat, err := l.census.enter(evict)
	if err != nil {
		release()
		c.Metrics.PCEP.Reached(metrics.ConnectionLimit)
		l.refuse(conn, addr, pcep.CodeNotNegotiable, err)
		return
	}
	defer seat.leave()

	s := c.newConnection(addr, signed)
	s.tap.note("the router has connected")
	if err = s.open(opening, conn); err == nil && !seat.settle() {
		s.conn.Close(pcep.CloseNoExplanation)
		<-s.conn.Done()
		err = errEvicted
	}
	if errors.Is(err, errEvicted) {
		c.Metrics.PCEP.Reached(metrics.OpeningLimit)
	}
	if err == nil && s.pce != nil {
		s.serveUpstream(ctx)
		return
	}
	if err == nil {
		s.run(ctx)
		err = s.conn.Err()
	} else if ctx.Err() == nil {
		c.refusals.note(addr, err)
	}
	s.tap.of(s.Session).ended(err)
}

func (c *Controller) newConnection(addr netip.Addr, signed bool) *connection {
	s := &connection{requests: newRequestQueue(), tap: c.newTap(addr)}
	s.Session = c.newSession(&cluster.SessionInfo{
		ID: 1 + rand.Uint64N(math.MaxUint64), Replica: c.Name, Addr: addr, Start: time.Now(),
		Proof: admission.Proof{Signed: signed}, LSPs: lspdb.NewTable(rand.Uint32N(1 << 30)),
	}, s)
	s.LSPs.SetQuota(s.quota())
	return s
}

// open brings the session up, with TLS if its Peer has that.
func (s *connection) open(ctx context.Context, conn net.Conn) (err error) {
	c := s.controller
	loaded := c.isLoaded()
	peer := c.current.Load().PeerFor(s.Addr)
	spec := peer.Spec()
	if admission.UsesTLS(spec) || (!loaded && c.TLS != nil) {
		if conn, err = s.secure(ctx, conn, spec); err != nil {
			return err
		}
	}
	open := dialect.Open()
	if peer.IsPCE() {
		if err := s.Proof.Meets(spec, s.Addr); err != nil {
			conn.Close()
			return err
		}
		open, s.pce = dialect.OpenToPCE(), peer
	}
	open.SessionID, open.Keepalive = uint8(c.sessionIDs.Add(1)), uint8(c.Keepalive/time.Second)
	s.conn, err = session.Open(ctx, conn, session.Config{
		Open: open, CheckOpen: dialect.CheckOpen, Refused: s.refused, Pace: s.pacer(), Tap: s.observe, Turns: c.turns, LendReports: true,
		ErrorFirst: spec.GetDialect() == regentv1.Dialect_DIALECT_FRR,
	})
	if err != nil {
		return err
	}
	s.Open, s.Start = s.conn.PeerOpen(), time.Now()
	s.part.Start = s.Start
	return nil
}

func (s *connection) observe(direction session.Direction, raw []byte) {
	s.tap.message(s.Session, direction, raw)
}

// secure has no spec while the Peers are not known.
func (s *connection) secure(ctx context.Context, conn net.Conn, spec *regentv1.PeerSpec) (net.Conn, error) {
	config := session.TLSConfig{Optional: !admission.RequiresTLS(spec), Tap: s.observe}
	if own := s.controller.TLS; own != nil {
		config.TLS = own.Server(tls.RequireAnyClientCert)
		s.Proof.Demand(config.TLS, spec, s.Addr)
	}
	conn, err := session.AcceptTLS(ctx, conn, config)
	switch {
	case err != nil && config.TLS == nil:
		return nil, fmt.Errorf("its Peer has TLS, but this replica has no --pcep-tls-cert: %w", err)
	case err == nil && spec != nil && s.Proof.Certificate == nil:
		s.log.Warn("the router does without TLS, so anyone at its address can pose as it") // RFC 8253 section 3.2
	}
	return conn, err
}
