# A job with ncpemu as a service. Build the Dockerfile, push it where your runners can pull it,
# and put its name in the variable NCPEMU_IMAGE.
firmware:
  image: python:3.11
  services:
    - name: $NCPEMU_IMAGE
      alias: ncpemu
  variables:
    NCPEMU_ADDRESS: ncpemu:5623
    # Variables of this file reach the service as well. It lives only as long as the job.
    NCPEMU_TOKEN: job-$CI_JOB_ID
  script:
    # With pytest and ncpemu among the requirements.
    - pip install -r requirements.txt
    - ncpemu run --strict --scenario boot.yaml --html report.html --junit junit.xml lamp.ino
    - pytest --ncpemu-strict --ncpemu-address "$NCPEMU_ADDRESS"
  artifacts:
    when: always
    paths: [report.html, ncpemu-traces]
    reports: {junit: junit.xml}
