//go:build linux

package bench

import (
	"fmt"
	"io"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"testing"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.etcd.io/etcd/server/v3/embed"
	"go.uber.org/zap"

	"github.com/regent-pce/regent/internal/testbed"
	"github.com/regent-pce/regent/pkg/pcep"
)

// serveCommand makes the test program one of the servers here, so that a baseline crosses processes as the work does.
const serveCommand = "serve"

// The kinds of server that only frame messages.
const plainFramer, bufferedFramer, echoingFramer = "plain", "buffered", "echoing"

// startServer runs a server of this kind, and returns its address.
func startServer(b testing.TB, kind string) (address string, process *testbed.Process) {
	dir := b.TempDir()
	process = testbed.Run(b, os.Args[0], serveCommand, kind, dir)
	await(b, "the server to listen", func() bool {
		address, _ = os.Readlink(filepath.Join(dir, "address"))
		return address != ""
	})
	return address, process
}

func serve(kind, dir string) error {
	announce := func(address net.Addr) error { return os.Symlink(address.String(), filepath.Join(dir, "address")) }
	if kind == "etcd" {
		return serveEtcd(dir, announce)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err == nil {
		err = announce(listener.Addr())
	}
	for err == nil {
		var conn net.Conn
		if conn, err = listener.Accept(); err == nil && kind == plainFramer {
			go framePlainly(conn)
		} else if err == nil {
			go frame(conn, kind == echoingFramer)
		}
	}
	return err
}

// frame cuts a stream into messages and decodes none. It sends back every one, or only the Keepalives.
func frame(conn net.Conn, echo bool) {
	defer conn.Close()
	for reader := pcep.NewReader(conn); ; {
		message, err := reader.Next()
		if err == nil && (echo || len(message) == pcep.HeaderLength) {
			_, err = conn.Write(message)
		}
		if err != nil {
			return
		}
	}
}

// framePlainly is frame without a buffer: it reads each header, and then each body.
func framePlainly(conn net.Conn) {
	defer conn.Close()
	message := make([]byte, pcep.MaxLength)
	for err := error(nil); err == nil; {
		var length int
		if _, err = io.ReadFull(conn, message[:pcep.HeaderLength]); err == nil {
			length, err = pcep.MessageLength(message)
		}
		if length == pcep.HeaderLength {
			_, err = conn.Write(message[:length])
		} else if err == nil {
			_, err = io.ReadFull(conn, message[pcep.HeaderLength:length])
		}
	}
}

// serveEtcd runs the release that Regent embeds, on a port and with its data on the disk.
func serveEtcd(dir string, announce func(net.Addr) error) error {
	config := embed.NewConfig()
	anyPort := []url.URL{{Scheme: "http", Host: "127.0.0.1:0"}}
	config.Dir, config.ListenClientUrls, config.ListenPeerUrls = filepath.Join(dir, "data"), anyPort, anyPort
	config.ZapLoggerBuilder, config.EnableGRPCGateway = embed.NewZapLoggerBuilder(zap.NewNop()), false
	etcd, err := embed.StartEtcd(config)
	if err != nil {
		return err
	}
	<-etcd.Server.ReadyNotify()
	if err := announce(etcd.Clients[0].Addr()); err != nil {
		return err
	}
	return <-etcd.Err()
}

// rawEtcd writes to etcd with nothing in between.
type rawEtcd struct {
	b      testing.TB
	client *clientv3.Client
	value  string
	puts   int
}

func dialEtcd(b testing.TB, address string, value []byte) *rawEtcd {
	client, err := clientv3.New(clientv3.Config{Endpoints: []string{address}, Logger: zap.NewNop()})
	must(b, err)
	b.Cleanup(func() { client.Close() })
	return &rawEtcd{b: b, client: client, value: string(value)}
}

// put writes new keys in one transaction.
func (e *rawEtcd) put(keys int) {
	operations := make([]clientv3.Op, keys)
	for i := range operations {
		e.puts++
		operations[i] = clientv3.OpPut(fmt.Sprint("/baseline/", e.puts), e.value)
	}
	_, err := e.client.Txn(e.b.Context()).Then(operations...).Commit()
	must(e.b, err)
}
