# A workflow with ncpemu as a service. Build the Dockerfile, push it where your runners can pull
# it, and put its name in the repository variable NCPEMU_IMAGE.
on: [push]

jobs:
  firmware:
    runs-on: ubuntu-latest
    services:
      ncpemu:
        image: ${{ vars.NCPEMU_IMAGE }}
        env:
          NCPEMU_TOKEN: ${{ secrets.NCPEMU_TOKEN }}
        ports: ["127.0.0.1:5623:5623"]
    env:
      NCPEMU_ADDRESS: 127.0.0.1:5623
      NCPEMU_TOKEN: ${{ secrets.NCPEMU_TOKEN }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with: {python-version: "3.11"}
      # With pytest and ncpemu among the requirements.
      - run: pip install -r requirements.txt
      - run: ncpemu run --strict --scenario boot.yaml --html report.html
      - run: pytest --ncpemu-strict --ncpemu-address "$NCPEMU_ADDRESS"
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: ncpemu
          path: |
            report.html
            ncpemu-traces
