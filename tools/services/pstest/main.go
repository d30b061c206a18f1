// Serves Google's in-memory Pub/Sub test server on the address given, until it is stopped.
package main

import (
	"log"
	"os"

	"cloud.google.com/go/pubsub/v2/pstest"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: pstest HOST:PORT")
	}
	pstest.NewServerWithAddress(os.Args[1])
	select {}
}
