// Serves Google's in-memory Pub/Sub test server on the address given, until it is stopped. As with gcloud's
// emulator, the one port takes both gRPC and the REST calls of a subscriber, which Beam's Java read makes.
package main

import (
	"bufio"
	"compress/gzip"
	"context"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"

	pb "cloud.google.com/go/pubsub/v2/apiv1/pubsubpb"
	"cloud.google.com/go/pubsub/v2/pstest"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: pstest HOST:PORT")
	}
	listener, err := net.Listen("tcp", os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	server := pstest.NewServerWithAddress("127.0.0.1:0")
	rest := httptest.NewServer(restOf(&server.GServer))
	for {
		client, err := listener.Accept()
		if err != nil {
			log.Fatal(err)
		}
		go forward(client, server.Addr, rest.Listener.Addr().String())
	}
}

// Joins a client to the server for its protocol. HTTP/2, and so gRPC, opens with "PRI".
func forward(client net.Conn, grpcAddress, restAddress string) {
	defer client.Close()
	input, address := bufio.NewReader(client), restAddress
	if start, _ := input.Peek(3); string(start) == "PRI" {
		address = grpcAddress
	}
	server, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	go func() {
		io.Copy(server, input)
		server.Close()
	}()
	io.Copy(client, server)
}

func restOf(server *pstest.GServer) http.HandlerFunc {
	return func(response http.ResponseWriter, request *http.Request) {
		name, verb, _ := strings.Cut(strings.TrimPrefix(request.URL.Path, "/v1/"), ":")
		var answer proto.Message
		err := status.Error(codes.NotFound, "no such call")
		switch request.Method + " " + verb {
		case "GET ":
			answer, err = server.GetSubscription(request.Context(), &pb.GetSubscriptionRequest{Subscription: name})
		case "POST pull":
			answer, err = call(server.Pull, request, &pb.PullRequest{Subscription: name})
		case "POST acknowledge":
			answer, err = call(server.Acknowledge, request, &pb.AcknowledgeRequest{Subscription: name})
		case "POST modifyAckDeadline":
			answer, err = call(server.ModifyAckDeadline, request, &pb.ModifyAckDeadlineRequest{Subscription: name})
		}
		if status.Code(err) == codes.NotFound {
			http.Error(response, err.Error(), http.StatusNotFound)
		} else if err != nil {
			http.Error(response, err.Error(), http.StatusBadRequest)
		} else {
			response.Header().Set("Content-Type", "application/json")
			io.WriteString(response, protojson.Format(answer))
		}
	}
}

// Calls a method with the fields of a request's JSON body, and those that its path gave.
func call[In, Out proto.Message](method func(context.Context, In) (Out, error), request *http.Request, fromPath In) (proto.Message, error) {
	var body io.Reader = request.Body
	var err error
	if request.Header.Get("Content-Encoding") == "gzip" {
		if body, err = gzip.NewReader(body); err != nil {
			return nil, err
		}
	}
	text, err := io.ReadAll(body)
	if err != nil {
		return nil, err
	}
	fields := fromPath.ProtoReflect().New().Interface()
	if err := protojson.Unmarshal(text, fields); err != nil {
		return nil, err
	}
	proto.Merge(fromPath, fields)
	return method(request.Context(), fromPath)
}
